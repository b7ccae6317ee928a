"""A local geoid from the files that a surveyor has."""

import numpy as np
import pytest
from command_helpers import refused, run
from pyproj import CRS, Transformer
from simulation_heights import network, write_geoid
from whole_files import coordinates, make_cloud


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = network(0, write_geoid(tmp_path / "geoid.gtx"), 9, 5000)
    made = made._replace(gnss=made.gnss.round(3), levels=made.levels.round(3))
    write("gnss.csv", "id,lon,lat,h", "BM{0},{1},{2},{3}", made.gnss)
    return made


def write(name, header, row, *columns, encoding="utf-8"):
    rows = (row.format(i + 1, *values) for i, values in enumerate(np.column_stack(columns).tolist()))
    with open(name, "w", encoding=encoding) as file:
        file.write("\n".join([*filter(None, [header]), *rows, ""]))
    return name


def parameters(*arguments):
    saved = run("fit", *arguments, "--source-crs", "4937", "--json").json
    assert saved["model"] == "height"
    return saved["parameters"]


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("id,z", "BM{0},{1:.3f}", ()),
        ("id,x,y,z", "BM{0},,,{1:.3f}", ()),
        ("id,x,y,z", "BM{0},0,0,{1:.3f}", ("--model", "height")),
        ("Levelling of 2024\nName  Elevation  Remark", "BM{0}  {1:.3f}  bolt", ()),
        ("# run 3\nPunkt;Höhe;Art", "BM{0};{1:.3f};Bolzen", ()),
        ("Point\tNN2000", "BM {0}\t{1:.3f}", ()),
        ("Point,Height,Order,Year", "BM{0},{1:.3f},2,1998", ()),
        ("Height,Point", '{1:.3f},"BM{0}"', ()),
        ("", "BM{0} {1:.3f}", ()),
        ("", "7,BM{0},{1:.3f},4", ("--target-columns", "-,id,z")),
        ("id,run1,run2", "BM{0},0.5,{1:.3f}", ("--target-columns", "z=run2")),
    ],
)
@pytest.mark.parametrize("comma", [False, True])
def test_a_list_of_heights(job, header, row, options, comma, tmp_path):
    write("levels.txt", header, row, job.levels, encoding="cp1252" if comma else "utf-8")
    if comma and "," not in row:
        (tmp_path / "levels.txt").write_bytes((tmp_path / "levels.txt").read_bytes().replace(b".", b","))
    assert parameters("gnss.csv", "levels.txt", *options) == pytest.approx(job.fitted().parameters)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("id,lon,lat,H,h", "{0},{1},{2},{4},{3}", ()),
        ("id,lon,lat,Ortho height,Ellipsoidal height,N", "{0},{1},{2},{4},{3},47.9", ()),
        ("id,lon,lat,NAVD88,Ellip_Ht", "{0},{1},{2},{4},{3}", ()),
        ("id,lon,lat,height new,height old", "{0},{1},{2},{4},{3}", ()),
        ("id,lon,lat,A,B", "{0},{1},{2},{4},{3}", ("--source-columns", "z=B", "--target-columns", "z=A")),
        ("", "{0},{1},{2},{3},{4}", ("--source-columns", "id,x,y,z", "--target-columns", "id,x,y,-,z")),
    ],
)
def test_one_table_with_two_heights(job, header, row, options):
    write("both.csv", header, row, job.gnss, job.levels)
    assert parameters("both.csv", *options, "-o", "fit.json") == pytest.approx(job.fitted().parameters)
    assert run("apply", "fit.json", "both.csv").columns("z")[:, 0] == pytest.approx(job.levels, abs=0.1)


@pytest.mark.parametrize("blank", ["", "n/a", "-"])
@pytest.mark.parametrize("one_table", [False, True])
def test_a_benchmark_that_was_not_levelled_is_left_out(job, blank, one_table, tmp_path):
    header, row = ("id,lon,lat,h,H", "BM{0},{1},{2},{3},{4}") if one_table else ("id,H", "BM{0},{4}")
    write("levels.csv", header, row, job.gnss, np.where(np.arange(9) == 2, np.nan, job.levels))
    (tmp_path / "levels.csv").write_text((tmp_path / "levels.csv").read_text().replace("nan", blank))
    files = ["gnss.csv"] * (not one_table) + ["levels.csv"]
    assert parameters(*files) == pytest.approx(job.fitted(exclude=["3"]).parameters)


def test_feet_in_the_header_of_one_of_two_heights_are_pointed_out(job):
    write("both.csv", "id,lon,lat,h (m),H (ft)", "{0},{1},{2},{3},{4}", job.gnss, job.levels / 0.3048)
    assert "The unit in 'H (ft)'" in run("fit", "both.csv", "--source-crs", "4937").out
    assert parameters("both.csv", "--target-z-unit", "ft") == pytest.approx(job.fitted().parameters)


@pytest.mark.parametrize(("title", "options"), [("", ("--crs", "25832")), ("# CRS: EPSG:25832\n", ())])
def test_a_list_in_another_crs_on_the_datum(job, title, options):
    write("levels.csv", "id,z", "BM{0},{1}", job.levels)
    parameters("gnss.csv", "levels.csv", "-o", "fit.json")
    grid = np.column_stack(Transformer.from_crs(4258, 25832, always_xy=True).transform(*job.new.T)).round(3)
    write("new.csv", f"{title}id,E,N,h", "{0},{1:.3f},{2:.3f},{3:.3f}", grid)
    moved = run("apply", "fit.json", "new.csv", *options).columns("x", "y", "z")
    assert np.array_equal(moved[:, :2], grid[:, :2])
    assert moved[:, 2] == pytest.approx(job.fitted().transformation.apply(job.new)[:, 2], abs=0.001)
    assert "starts from" in refused("apply", "fit.json", "new.csv", "--crs", "31467")
    assert title or "See --crs" in refused("apply", "fit.json", "new.csv")
    feet = "+proj=utm +zone=32 +datum=WGS84 +units=ft"
    run("fit", "gnss.csv", "levels.csv", "--source-crs", "4979", "-o", "wgs.json")
    assert "in another unit" in refused("apply", "wgs.json", "new.csv", "--crs", feet)


def test_some_positions_on_each_side(job, tmp_path):
    write("levels.csv", "id,lon,lat,H", "BM{0},{1},{2},{3}", job.gnss[:, :2], job.levels)
    for name, line in (("gnss.csv", 2), ("levels.csv", 5)):
        lines = (tmp_path / name).read_text().splitlines()
        lines[line] = ",,,".join(lines[line].split(",")[::3])
        (tmp_path / name).write_text("\n".join(lines) + "\n")
    options = "gnss.csv", "levels.csv", "--target-crs", "4258"
    assert parameters(*options, "--model", "height") == pytest.approx(job.fitted().parameters)
    assert "x is empty" in refused("fit", *options, "--source-crs", "4937")


def test_damaged_lists_are_refused_by_their_line(job, tmp_path):
    for damage in ("BM3,412,5", "BM3,41z.5"):
        lines = ["id,z", "BM1,400.1", "BM2,401.2", damage, "BM4,403.4"]
        (tmp_path / "levels.csv").write_text("\n".join(lines) + "\n")
        assert "BM3: line 4" in refused("fit", "gnss.csv", "levels.csv", "--source-crs", "4937")


def test_unknown_columns_of_positions_are_not_taken_for_none(job):
    write("grid.csv", "Name,Foo,Bar,Height", "BM{0},{1},{2},{3}", job.gnss)
    assert "which columns are x and y" in refused("fit", "gnss.csv", "grid.csv", "--source-crs", "4937")


@pytest.mark.parametrize("version", ["1.2", "1.4"])
def test_a_cloud_stays_in_its_own_crs_and_on_its_integers(job, version, tmp_path):
    laspy = pytest.importorskip("laspy")
    write("levels.csv", "id,z", "BM{0},{1}", job.levels)
    options = "--target-geoid", "geoid.gtx", "--target-crs", "7837", "--correct", "-o", "fit.json"
    parameters("gnss.csv", "levels.csv", *options)
    grid = Transformer.from_crs(4258, 25832, always_xy=True)
    points = np.column_stack(grid.transform(*job.new.T))

    def dress(header):
        header.offsets = header.offsets + 0.123456

    kind = 1 if version == "1.2" else 6
    before = laspy.read(make_cloud(tmp_path / "in.las", points, version, kind, 0.01, 25832, dress))
    run("apply", "fit.json", "in.las", "-o", "out.las")
    after = laspy.read(tmp_path / "out.las")
    assert np.array_equal(coordinates(after)[:, :2], coordinates(before)[:, :2])
    degrees = np.column_stack(grid.transform(*coordinates(before).T, direction="INVERSE"))
    wanted = job.fitted(target_geoid="geoid.gtx", correct=True).transformation.apply(degrees)
    assert np.asarray(after.z) == pytest.approx(wanted[:, 2], abs=0.00051)
    assert version == "1.2" or after.header.parse_crs().equals(CRS("EPSG:25832+7837"))

    assert "another datum" in refused("apply", "fit.json", "out.las", "-o", "twice.las")
    run("apply", "fit.json", "out.las", "--inverse", "-o", "back.las")
    assert coordinates(laspy.read(tmp_path / "back.las")) == pytest.approx(coordinates(before), abs=0.0006)
    make_cloud(tmp_path / "old.las", points, crs=23032)
    assert "starts from" in refused("apply", "fit.json", "old.las", "-o", "no.las")

"""Clouds are read back by laspy, and compared with PROJ running the fit's pipeline."""

import shutil
import struct
from contextlib import nullcontext

import laspy
import numpy as np
import pyproj
import pytest
from laspy.vlrs.vlrlist import VLRList
from support import contents, shared
from whole_files import (
    BRITAIN,
    OSGB,
    Watcher,
    by_proj,
    coordinates,
    corrected,
    datum_shift,
    inclined,
    make_cloud,
    move_cloud,
    said,
    turn,
    with_geoid,
)

from datumfit.core import define
from datumfit.core.base.errors import Cancelled, CrsError, InputError, OutputError, TransformError
from datumfit.core.crs.systems import System
from datumfit.core.datafiles.checks import require_input_crs
from datumfit.core.datafiles.clouds import points as chunking

SITE = np.random.default_rng(0).uniform(0, [400, 400, 30], (300, 3))


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    monkeypatch.setattr(chunking, "CHUNK_POINTS", 128)


def moved(fitted, source, output, **options):
    notes = move_cloud(fitted, source, output, **options)
    before, after = laspy.read(source), laspy.read(output)
    wanted, header = by_proj(fitted, coordinates(before), options.get("inverse", False)), after.header
    assert (np.abs(coordinates(after) - wanted) <= 0.501 * header.scales + 1e-8).all()
    np.testing.assert_array_equal(
        [header.mins, header.maxs], [f(coordinates(after), 0) for f in (np.min, np.max)]
    )
    assert (header.version, header.point_format.id) == (before.header.version, before.header.point_format.id)
    for name in before.points.array.dtype.names[3:]:
        assert after.points.array[name].tobytes() == before.points.array[name].tobytes(), name
    np.testing.assert_array_equal(header.number_of_points_by_return, before.header.number_of_points_by_return)
    assert header.are_points_compressed == (output.suffix.lower() == ".laz")
    return after, notes


def keys_of(cloud):
    (record,) = cloud.header.vlrs.get("GeoKeyDirectoryVlr")
    return {key.id: key.value_offset for key in record.geo_keys}


@pytest.mark.parametrize("suffix", [".las", ".LAZ"])
@pytest.mark.parametrize("kind", range(11))
def test_every_point_format_keeps_every_dimension(kind, suffix, tmp_path):
    def dress(header):
        header.add_extra_dim(laspy.ExtraBytesParams("reflectance", "i2", scales=[0.01], offsets=[0]))

    version = "1.2" if kind < 4 else "1.3" if kind < 6 else "1.4"
    source = make_cloud(tmp_path / "in.las", SITE, version, kind, dress=dress)
    _, notes = moved(inclined(), source, tmp_path / f"out{suffix}")
    assert said(notes, "x_t, y_t, z_t") == (kind in (4, 5, 9, 10))


def test_waveforms_are_not_packed_in_a_way_that_harms_them(tmp_path):
    source = make_cloud(tmp_path / "in.las", SITE, kind=9, channels=np.arange(300) % 2)
    with pytest.raises(OutputError, match="several scanner channels"):
        move_cloud(turn(), source, tmp_path / "out.laz")
    moved(turn(), source, tmp_path / "out.las")
    move_cloud(turn(), make_cloud(tmp_path / "in.las", SITE, "1.3", 4), tmp_path / "out.laz")
    # The item's type and size, and the one version of it that LASzip reads.
    assert struct.pack("<3H", 9, 29, 1) in (tmp_path / "out.laz").read_bytes()[:500]


def test_the_header_and_other_records_are_kept_to_the_byte(tmp_path):
    def dress(header):
        header.system_identifier, header.file_source_id, header.global_encoding.gps_time_type = (
            "Scanner",
            7,
            1,
        )
        header.vlrs += [
            laspy.VLR("Maker", 1, "notes", b"\0\1\2"),
            laspy.VLR("LAStools", 10, "tile", bytes(28)),
        ]
        header.evlrs = VLRList([laspy.VLR("Maker", 2, "long", bytes(range(256)) * 400)])

    source = make_cloud(tmp_path / "in.laz", SITE, dress=dress)
    source.write_bytes(source.read_bytes().replace(b"Scanner", b"Sc\xe4nner"))
    after, notes = moved(turn(), source, tmp_path / "out.laz")
    assert (tmp_path / "out.laz").read_bytes()[:94] == source.read_bytes()[:94]
    kept = [(each.user_id, each.record_id, each.record_data) for each in (*after.vlrs, *after.evlrs)]
    assert kept == [("Maker", 1, b"\0\1\2"), ("Maker", 2, bytes(range(256)) * 400)] and said(
        notes, "LAStools"
    )


def test_waveforms_inside_the_file_are_found_again(tmp_path):
    data = bytearray(make_cloud(tmp_path / "in.las", SITE, "1.3", 4).read_bytes())
    struct.pack_into("<Q", data, 227, len(data))
    data[6] |= 2
    waves = struct.pack("<H16sHQ32s", 0, b"LASF_Spec", 65535, 500, b"") + b"w" * 500
    (tmp_path / "in.las").write_bytes(data + waves)
    after, _ = moved(turn(target_crs=25832), tmp_path / "in.las", tmp_path / "out.las")
    assert (tmp_path / "out.las").read_bytes()[after.header.start_of_waveform_data_packet_record :] == waves


@pytest.mark.parametrize(
    ("scale", "target", "steps"),
    [
        (0.01, 25830, (1e-3, 1e-3)),
        (0.001, 25830, (1e-4, 1e-4)),
        (0.1, 25830, (1e-3, 1e-3)),
        (0.001, 4937, (1e-9, 1e-4)),
    ],
)
def test_the_way_back_gives_the_same_integers(scale, target, steps, tmp_path):
    source = make_cloud(tmp_path / "in.laz", SITE + BRITAIN, scale=scale, crs=27700)
    there, notes = moved(datum_shift(target), source, tmp_path / "there.laz")
    assert tuple(there.header.scales[1:]) == steps and there.header.parse_crs().to_epsg() == target
    assert there.header.global_encoding.wkt and len(notes) == 1
    back, _ = moved(datum_shift(target), tmp_path / "there.laz", tmp_path / "back.las", inverse=True)
    assert np.abs(coordinates(back) - coordinates(laspy.read(source))).max() < scale / 4


def test_a_wide_cloud_gets_coarser_steps_though_its_first_points_and_its_header_hide_that(tmp_path):
    wide = np.vstack([SITE, SITE + np.array([400_000, 0, 0])])
    data = bytearray(make_cloud(tmp_path / "in.las", wide, scale=0.0001).read_bytes())
    data[179:227] = bytes(48)
    (tmp_path / "in.las").write_bytes(data)
    after, notes = moved(turn(0, 2e6), tmp_path / "in.las", tmp_path / "out.laz")
    assert tuple(after.header.scales) == (0.001, 0.001, 0.00001) and said(notes, "rounded by up to 0.50 mm")


def test_corrections_and_geoids_apply(tmp_path):
    source = make_cloud(tmp_path / "in.las", SITE)
    after, _ = moved(corrected(), source, tmp_path / "out.las")
    assert np.abs(coordinates(after) - by_proj(turn(), SITE)).max() > 0.02

    fitted = with_geoid(tmp_path / "geoid.gtx", 4937)
    assert "vgridshift" in fitted.pipeline
    moved(fitted, make_cloud(tmp_path / "in.las", SITE + BRITAIN), tmp_path / "out.las")
    beyond = make_cloud(tmp_path / "in.las", np.vstack([SITE + BRITAIN, [100_000, 0, 0]]))
    with pytest.raises(TransformError, match="the numbers 301"):
        move_cloud(fitted, beyond, tmp_path / "out.las")


def test_the_crs_is_the_targets_or_none(tmp_path):
    source, output = (
        make_cloud(tmp_path / "in.las", SITE + BRITAIN, "1.2", 1, crs=27700),
        tmp_path / "out.las",
    )
    compound = define("helmert", OSGB, source_crs=27700, target_crs="EPSG:25830+5701")
    assert keys_of(moved(compound, source, output)[0]) == {
        1024: 1,
        3072: 25830,
        3076: 9001,
        4096: 5701,
        4099: 9001,
    }
    assert moved(datum_shift(4258), source, output)[0].header.parse_crs().to_epsg() == 4258
    assert keys_of(moved(datum_shift(4937), source, output)[0]) == {
        1024: 2,
        2048: 4258,
        4096: 4937,
        4099: 9001,
    }
    moved(datum_shift(4937), output, tmp_path / "back.las", inverse=True)
    own = "+proj=tmerc +lon_0=-2.1 +lat_0=52 +ellps=GRS80 +type=crs"
    after, notes = moved(datum_shift(own), source, output)
    assert after.header.parse_crs().equals(pyproj.CRS(own)) and said(notes, "recorded as WKT")
    after, _ = moved(turn(target_crs=27700), source, output, inverse=True)
    assert after.header.parse_crs() is None and not len(after.vlrs)


@pytest.mark.parametrize(("version", "kind"), [("1.2", 1), ("1.4", 6)])
def test_a_cloud_in_another_system_is_refused(version, kind, tmp_path):
    source = make_cloud(tmp_path / "in.las", SITE + BRITAIN, version, kind, crs=25830)
    with pytest.raises(CrsError, match="Did you mean the other direction"):
        move_cloud(datum_shift(), source, tmp_path / "out.las")
    moved(datum_shift(), source, tmp_path / "out.las", ignore_crs=True)


@pytest.mark.parametrize(("version", "kind"), [("1.2", 1), ("1.4", 6)])
def test_heights_on_another_datum_are_refused(version, kind, tmp_path):
    def same(source, target=27700, model="helmert"):
        return define(model, {}, source_crs=source, target_crs=target)

    plain, source = make_cloud(tmp_path / "in.las", SITE + BRITAIN, version, kind), tmp_path / "newlyn.las"
    moved(same(27700, "EPSG:27700+5701"), plain, source)
    with pytest.raises(CrsError, match=r"ODN height.* another datum .*Belfast height"):
        move_cloud(same("EPSG:27700+5732"), source, tmp_path / "out.las")
    moved(same("EPSG:27700+5732"), source, tmp_path / "out.las", ignore_crs=True)
    _, notes = moved(same(27700, "EPSG:27700+5732", "translation2d"), source, tmp_path / "out.las")
    assert said(notes, "calls them Belfast height")
    for start in (27700, "EPSG:27700+5701", 7405):
        moved(same(start), source, tmp_path / "out.las")


@pytest.mark.parametrize(
    ("declared", "start", "refused"),
    [
        (
            pyproj.CRS("EPSG:2229+6360").to_wkt("WKT1_GDAL").replace("NAVD88 height", "Geoid12B"),
            "2229+6360",
            False,
        ),
        (pyproj.CRS("EPSG:2229+6360").to_wkt().replace("North American Vertical", "Our"), "2229+5702", False),
        (pyproj.CRS("EPSG:2229+6360").to_wkt("WKT1_GDAL"), "2229+5702", True),
        ("EPSG:4326+5773", "4979", True),
        ("EPSG:4326+5773", "4326", False),
        ("EPSG:4979", "4326+5773", False),
    ],
    ids=["renamed", "unknown", "other", "ellipsoidal", "unsaid", "three axes"],
)
def test_height_datums_are_compared_only_where_both_are_known(declared, start, refused):
    way = define("helmert", {}, source_crs=f"EPSG:{start}", target_crs=f"EPSG:{start}").transformation
    with pytest.raises(CrsError, match="another datum") if refused else nullcontext():
        require_input_crs(way, "data", System.of(declared))


def test_heights_in_another_unit_are_refused(tmp_path):
    in_feet = define("helmert", {}, source_crs=27700, target_crs=27700, target_z_unit="us-ft")
    source = make_cloud(tmp_path / "in.las", SITE + BRITAIN, "1.2", 1)
    assert keys_of(moved(in_feet, source, tmp_path / "feet.las")[0])[4099] == 9003
    with pytest.raises(CrsError, match=r"heights in a unit of 0\.3048"):
        move_cloud(datum_shift(), tmp_path / "feet.las", tmp_path / "out.las")
    moved(in_feet, tmp_path / "feet.las", tmp_path / "out.las", inverse=True)


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("autzen.las", 2994),
        ("extrabytes.las", 2994),
        ("1_4_w_evlr.laz", 2903),
        ("simple.copc.laz", "EPSG:2991+6360"),
    ],
)
def test_published_files(name, crs, tmp_path):
    source, fitted = (
        shared(f"clouds/{name}"),
        define("helmert", {"tx": 1.5}, source_crs=crs, target_crs=32611),
    )
    (after, notes), before = moved(fitted, source, tmp_path / "out.laz"), laspy.read(source)
    assert after.header.parse_crs().to_epsg() == 32611 and said(notes, "COPC") == ("copc" in name)
    assert {each.user_id for each in after.vlrs} <= {"LASF_Projection", "LASF_Spec"}
    assert [each.user_id for each in after.evlrs or ()] == ["pylastest"] * ("evlr" in name)
    assert (after.header.scales <= before.header.scales).all() and not said(notes, "PROJ reads")


@pytest.mark.parametrize("suffix", [".las", ".laz"])
def test_an_empty_cloud(suffix, tmp_path):
    notes = move_cloud(turn(), make_cloud(tmp_path / f"in{suffix}", []), tmp_path / f"out{suffix}")
    assert len(laspy.read(tmp_path / f"out{suffix}")) == 0 and said(notes, "no points")


@pytest.mark.parametrize("suffix", [".las", ".laz"])
@pytest.mark.parametrize("extended", [False, True])
def test_a_file_that_is_cut_short_anywhere_is_refused(suffix, extended, tmp_path):
    def dress(header):
        header.evlrs = VLRList([laspy.VLR("Maker", 2, "", bytes(40))] * extended)

    source, output = make_cloud(tmp_path / f"in{suffix}", SITE, dress=dress), tmp_path / "out.laz"
    whole = source.read_bytes()
    output.write_text("old")
    for size in (*range(4, len(whole), 211), *range(len(whole) - 31, len(whole))):
        source.write_bytes(whole[:size])
        with pytest.raises(InputError, match="cut short"):
            move_cloud(turn(), source, output)
    assert contents(tmp_path).keys() == {source.name, "out.laz"} and output.read_text() == "old"


@pytest.mark.parametrize("suffix", [".las", ".laz"])
@pytest.mark.parametrize(("version", "kind", "at", "size"), [("1.2", 1, 107, "<I"), ("1.4", 6, 247, "<Q")])
def test_a_wrong_count_in_the_header_neither_drops_nor_invents_points(
    version, kind, at, size, suffix, tmp_path
):
    source = make_cloud(tmp_path / f"in{suffix}", SITE, version, kind)
    data = bytearray(source.read_bytes())
    for count, cause in ((0, "holds more points"), (100, "holds more points"), (400, "cut short")):
        struct.pack_into(size, data, at, count)
        source.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            move_cloud(turn(), source, tmp_path / "out.las")


def test_names_that_laspy_refuses_are_carried_over(tmp_path):
    def dress(header):
        header.add_extra_dims([laspy.ExtraBytesParams(name, "i2") for name in ("Hohe", "NormalX")])

    source, output = make_cloud(tmp_path / "in.laz", SITE, dress=dress), tmp_path / "out.las"
    before = laspy.read(source)
    source.write_bytes(source.read_bytes().replace(b"Hohe", b"H\xf6he"))
    assert said(move_cloud(turn(), source, output), "not turned: NormalX")
    output.write_bytes(output.read_bytes().replace(b"H\xf6he", b"Hohe", 1))
    np.testing.assert_array_equal(laspy.read(output).Hohe, before.Hohe)


def test_units_in_wkt_are_held_against_the_fits(tmp_path):
    in_metres = define("helmert", {}, source_crs=2263, source_z_unit="m", target_crs=2263)
    site = 'LOCAL_CS["site",UNIT["foot",0.3048]]'
    for fitted, crs in ((in_metres, "EPSG:2263+6360"), (turn(source_unit="m"), site)):
        with pytest.raises(CrsError, match=r"in a unit of 0\.3048"):
            move_cloud(fitted, make_cloud(tmp_path / "in.las", SITE, crs=crs), tmp_path / "out.las")
    moved(turn(source_unit="ft"), tmp_path / "in.las", tmp_path / "out.las")


def test_progress_cancelling_and_wrong_names(tmp_path):
    source, output, watcher = make_cloud(tmp_path / "in.laz", SITE), tmp_path / "out.laz", Watcher()
    move_cloud(turn(), source, output, watcher)
    assert watcher.seen == pytest.approx([128 / 3, 256 / 3, 100])
    before = contents(tmp_path)
    with pytest.raises(Cancelled):
        move_cloud(inclined(), source, output, Watcher(stop=50))
    for name, cause in (("in.laz", "is an input"), ("out.csv", ".las or .laz")):
        with pytest.raises(OutputError, match=cause):
            move_cloud(turn(), source, tmp_path / name)
    assert contents(tmp_path) == before
    (tmp_path / "text.las").write_text("~Version\nA well log has the same suffix.\n")
    with pytest.raises(InputError, match="not a LAS or LAZ file"):
        move_cloud(turn(), tmp_path / "text.las", output)


def test_indexes_of_an_earlier_output_do_not_outlive_it_unnoticed(tmp_path):
    source = make_cloud(tmp_path / "in.laz", SITE)
    for name in ("out.laz", "out.lax", "out.copc.laz"):
        shutil.copy(source, tmp_path / name)
    assert said(move_cloud(turn(), source, tmp_path / "out.laz"), "older out.copc.laz")
    assert not (tmp_path / "out.lax").exists()

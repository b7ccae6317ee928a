"""A list that goes in blocks gives the bytes, the notes and the refusals of the same list read whole."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from long_lists import some_list
from pyproj import Transformer
from support import ROOT

from datumfit.core import DatumFitError, fit, read_points
from datumfit.core.base.errors import Cancelled, InputError
from datumfit.core.base.landing import Landing
from datumfit.core.datafiles.lists import open_list, opening, write_list
from datumfit.core.datafiles.point_lists import transform_file
from datumfit.core.datafiles.recall import read_for
from datumfit.core.pointfiles import ReadOptions, writer
from datumfit.core.pointfiles.bulk import blocks, digits, excerpts

GRID = np.array([400_000.0, 300_000.0, 200.0]), np.array([3000.0, 3000.0, 150.0])
DEGREES = np.array([-2.0, 52.6, 200.0]), np.array([0.04, 0.03, 150.0])
SITE = np.array([100.0, 50.0, 20.0]), np.array([150.0, 90.0, 30.0])
# The fit, its direction, and where the points lie.
JOBS = (("grid", False, GRID), ("datum", False, GRID), ("datum", True, DEGREES), ("site", False, SITE))


@cache
def fitted(kind):
    rng = np.random.default_rng(3)
    centre, spread = SITE if kind == "site" else GRID
    source = centre + rng.uniform(-1, 1, (12, 3)) * spread
    noisy = source + rng.normal(0, 0.01, source.shape)
    if kind != "datum":
        return fit(source, noisy * 1.0001 - [120, 30, 2], "site" if kind == "site" else "helmert")
    target = np.transpose(Transformer.from_crs(27700, 4937, always_xy=True).transform(*noisy.T))
    return fit(source, target, "helmert", source_crs=27700, target_crs=4937)


@pytest.fixture(autouse=True)
def tiny_blocks(monkeypatch):
    monkeypatch.setattr(opening, "LONG", 0)
    monkeypatch.setattr(blocks, "BLOCK", 12_000)


def outcome(work, *arguments):
    try:
        return work(*arguments)
    except DatumFitError as error:
        return type(error), str(error)


def whole(result, inverse, path, options, swap=False, uncertain=False):
    file = read_for(result, inverse, path, options, swap)
    return file.description, file.crs, *transform_file(result, inverse, file, uncertain)


def in_blocks(result, inverse, path, options, swap=False, uncertain=False):
    points, pieces = open_list(result, inverse, path, options, swap), []
    with Landing() as landing:
        notes = write_list(landing, result, inverse, points, pieces.append, uncertain)
    return points.file.description, points.file.crs, "".join(pieces), notes


def generated(seed, path):
    kind, inverse, place = JOBS[seed % 4]
    content, options = some_list(seed, *place)
    path.write_bytes(content)
    return fitted(kind), inverse, path, ReadOptions(**options), seed % 11 == 0, seed % 7 == 0


@pytest.mark.parametrize("seed", range(12))
def test_generated_lists(seed, tmp_path):
    job = generated(seed, tmp_path / "list.txt")
    assert outcome(in_blocks, *job) == outcome(whole, *job)


SAMPLES = sorted(path for path in (ROOT / "tests/cli/files").glob("*/*") if path.suffix in (".csv", ".txt"))


@pytest.mark.parametrize("sample", SAMPLES[::6], ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_sample_files_drawn_out(sample, tmp_path):
    first, *rest = sample.read_bytes().splitlines(keepends=True)
    (tmp_path / "list.txt").write_bytes(first + b"".join(rest) * (700 // len(rest)))
    job = fitted("grid"), False, tmp_path / "list.txt", ReadOptions()
    assert outcome(in_blocks, *job) == outcome(whole, *job)


def written(path, row, header="", late=None, count=2000, encoding="utf-8"):
    points = GRID[0] + np.random.default_rng(1).uniform(-1, 1, (count, 3)) * GRID[1]
    lines = [header] * bool(header) + [row.format(*point, n=n) for n, point in enumerate(points.tolist(), 1)]
    if late:
        lines[1801] = late
    path.write_bytes("".join(line + "\n" for line in lines).encode(encoding))
    return fitted("grid"), False, path, ReadOptions()


@pytest.mark.parametrize(
    ("row", "header", "late", "encoding"),
    [
        ("P{n},{:.3f},{:.3f},{:.3f}\r", "id,x,y,z\r", None, "utf-8-sig"),
        ("{:.3f} {:.3f} {:.3f}", "", None, "utf-8"),
        ("{n:6d} {:14.3f} {:14.3f} {:10.3f}  KERB", "", None, "utf-8"),
        ("{n} {:.3f} {:.3f} {:.3f} top of bank", "", None, "utf-8"),
        ("{n}\t{:.3f}\t{:.3f}\tBöschung", "id\tx\ty\tcode", None, "cp1252"),
        ('"{n}",{!r},{!r},"a, b"', "id,x,y,code", None, "utf-8"),
        ("P{n};{:.0f};{:.0f}", "id;x;y", "Q;400000,5;300000,5", "utf-8"),
        ("P{n},{:.3f},{:.3f}", "id,x,y,z", "Q,400000.5,300000.5,12.5", "utf-8"),
        ("P{n},{:.3f},{:.3f},", "id,x,y,code", "Q,400000.5,300000.5,Tür", "cp1252"),
        ("P{n},{:.3f},{:.3f},{:.3f},47.5", "id,x,y,z,n", None, "utf-8"),
        ("P{n},{:.3f},{:.3f},-9999", "id,x,y,z", "# a comment", "utf-8"),
    ],
)
def test_ordinary_lists_leave_the_reader_only_an_excerpt(row, header, late, encoding, tmp_path):
    job = written(tmp_path / "list.txt", row, header, late, encoding=encoding)
    points = open_list(*job)
    assert points.long and len(points.file.points.ids) < 900
    assert in_blocks(*job) == whole(*job)


@pytest.mark.parametrize(
    "late", ["Q,400000.5,30OOOO.5,1", "Q,400000.5", "Q,400000,5,300000,5,1", "Q,1,2,\x81"]
)
def test_a_late_fault_is_named_by_its_line(late, tmp_path):
    job = written(tmp_path / "list.txt", "P{n},{:.3f},{:.3f},{:.3f}", "id,x,y,z", late, encoding="latin-1")
    refusal = outcome(in_blocks, *job)
    assert refusal == outcome(whole, *job) and "line 1802" in refusal[1]


def test_a_moved_value_is_found_by_the_ranges_of_the_whole_list(tmp_path):
    job = written(tmp_path / "list.txt", "P{n},{:.3f},{:.3f},{:.3f}", "id,x,y,z")
    lines = job[2].read_text().splitlines()
    # The one that has lost its y is neither the lowest nor the highest of the rows that end early.
    lines[1202], lines[1502], lines[1802] = "A,400000.5,-900000.5", "B,400000.5,200.5", "C,400000.5,300000.5"
    job[2].write_text("\n".join([*lines, ""]))
    refusal = outcome(in_blocks, *job)
    assert refusal == outcome(whole, *job) and "line 1503, its values seem to have moved" in refusal[1]


def test_the_reading_of_the_control_is_recalled(tmp_path):
    row, header = "P{n},{1:.3f},{0:.3f},{2:.3f}", "Nr,A,B,C"
    source = read_points(written(tmp_path / "control.txt", row, header, count=9)[2], columns="id,y,x,z")
    result = fit(source, replace(source, coordinates=source.coordinates + 5), "helmert")
    job = result, *written(tmp_path / "list.txt", row, header)[1:]
    found = in_blocks(*job)
    assert open_list(*job).long and found == whole(*job) and "y=A,x=B" in found[3][-1]


def test_points_that_cannot_be_transformed_are_counted(tmp_path):
    path = written(tmp_path / "list.txt", '"P,{n}",{:.3f},{:.3f}', "id,x,y")[2]
    path.write_text(path.read_text().replace('7",40', '7",9999940'))
    job = fitted("datum"), False, path, ReadOptions()
    refusal = outcome(in_blocks, *job)
    assert refusal == outcome(whole, *job) and "cannot be transformed" in refusal[1] and "more" in refusal[1]


def test_a_total_is_known_by_all_the_rows_above_it(tmp_path):
    job = written(tmp_path / "list.txt", "P{n},{:.3f},{:.3f}", "id,x,y")
    x, y = np.loadtxt(job[2], delimiter=",", skiprows=1, usecols=(1, 2)).sum(axis=0)
    job[2].write_text(f"{job[2].read_text()}Total,{x:.3f},{y:.3f}\n")
    assert in_blocks(*job) == whole(*job) and "Total" not in whole(*job)[2]


def test_too_many_odd_lines_are_read_whole_or_refused(monkeypatch, tmp_path):
    job = written(tmp_path / "list.txt", 'P{n},{:.3f},{:.3f},"a ""b"""', "id,x,y,code")
    monkeypatch.setattr(excerpts, "MOST_LINES", 1000)
    assert in_blocks(*job) == whole(*job)
    monkeypatch.setattr(opening, "MOST_LINES", 500)
    with pytest.raises(InputError, match=r"from line 402 on.*too long to be read whole"):
        open_list(*job)


class Watcher:
    def __init__(self, until=101):
        self.seen, self._until = [0], until

    def isCanceled(self):
        return self.seen[-1] > self._until

    def setProgress(self, percent):
        self.seen.append(percent)


def test_progress_cancelling_and_a_file_that_changes(tmp_path):
    result, _, path, options = written(tmp_path / "list.txt", "P{n},{:.3f},{:.3f}", "id,x,y", count=4000)
    watcher, output = Watcher(), tmp_path / "out.csv"
    points = open_list(result, False, path, options, feedback=watcher)
    with Landing() as landing:
        write_list(landing, result, False, points, output, feedback=watcher)
    assert watcher.seen == sorted(watcher.seen) and watcher.seen[-1] == 100 and len(set(watcher.seen)) > 8
    assert output.read_bytes().decode() == whole(result, False, path, options)[2]
    output.write_text("old")
    with pytest.raises(Cancelled), Landing() as landing:
        write_list(landing, result, False, points, output, feedback=Watcher(50))
    path.write_bytes(path.read_bytes()[:-500])
    pieces = []
    for target in (output, pieces.append):
        with pytest.raises(InputError, match="changed while it was read"), Landing() as landing:
            write_list(landing, result, False, points, target)
    assert (output.read_text(), pieces, len(list(tmp_path.iterdir()))) == ("old", [], 2)


@pytest.mark.parametrize("decimals", [6, 7, 12, 13])
def test_numbers_are_written_as_python_writes_them(decimals):
    rng = np.random.default_rng(decimals)
    halves = (rng.integers(-(10**8), 10**8, 3000) + 0.5) / 10**decimals
    spread = rng.normal(size=3000) * 10.0 ** rng.integers(-15, 14, 3000)
    edges = [
        0,
        -0.0,
        np.nan,
        1 / 128,
        -3 / 128,
        0.99999999999999,
        -9999.9999999,
        10000,
        -0.5 * 10.0**-decimals,
    ]
    values = np.concatenate([halves, np.nextafter(halves, 0), spread, edges])
    text = digits.write_rows([digits.write_fixed(values, decimals)]).decode()
    assert text.split("\n")[:-1] == writer.numbers(values, decimals)


def test_numbers_are_read_as_python_reads_them():
    rng = np.random.default_rng(2)
    values = (rng.normal(size=4000) * 10.0 ** rng.integers(-6, 12, 4000)).tolist()
    good = [f"{value:.{n % 19}{'fe'[n % 5 == 0]}}" for n, value in enumerate(values)] + [
        "+1",
        "-.5",
        "5.",
        "007",
    ]
    cells = [*good, "", "-", ".", "1.2.3", "1-2", "--1", "1e", "inf", "1_0", "1 2", "1,5", "1e999"]
    ends = np.cumsum([len(cell) + 1 for cell in cells]) - 1
    data = np.frombuffer(";".join(cells).encode(), np.uint8)
    read = digits.read_numbers(data, ends - [*map(len, cells)], ends, ".").values
    assert read[: len(good)].tolist() == [*map(float, good)] and np.isnan(read[len(good) :]).all()


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(("lost", "cut"), [(0, False), (1, True), (5, True), (6, True), (9, True)])
def test_a_list_that_ends_within_a_number_is_noted(tmp_path, ending, lost, cut):
    rows = ["id,x,y,z", *(f"P{row},{100 + row / 9:.3f},{50 + row / 70:.3f},20.125" for row in range(1500))]
    text, path = ending.join(rows), tmp_path / "in.csv"
    for end in ("", ending):
        path.write_bytes((text[: len(text) - lost] + end).encode())
        found = whole(fitted("site"), False, path, ReadOptions())
        assert found == in_blocks(fitted("site"), False, path, ReadOptions())
        assert any("cut short: it ends in line 1501" in note for note in found[-1]) == (cut and not end)


def test_codes_that_get_an_apostrophe_are_counted(tmp_path):
    codes, path = ["-BL", "+TC", "KERB", "-12", "it's-a"], tmp_path / "in.csv"
    rows = [f"P{row},{100 + row / 9:.3f},50.5,20.125,{codes[row % 5]}\n" for row in range(1500)]
    path.write_text("".join(["id,x,y,z,code\n", *rows]))
    found = whole(fitted("site"), False, path, ReadOptions())
    assert found == in_blocks(fitted("site"), False, path, ReadOptions()) and "(600 cells)" in found[-1][-1]

"""Every export names the oldest program that reads it, and that release of PROJ does.

`make test-old-programs` installs those releases, and names their folder in OLD_PROGRAMS.
"""

import os
import re
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from export_cases import EXACT, NAMES, Case, authority_order, case, datum_case, metres_apart, write_geoid
from pyproj import CRS

from datumfit.core import export, save_fit
from datumfit.core.base.choices import EXPORT_FORMATS
from datumfit.core.crs.frames import geodetic
from datumfit.core.crs.systems import System

old_programs = pytest.mark.skipif("OLD_PROGRAMS" not in os.environ, reason="make test-old-programs runs it")


def stated(made):
    (version,) = re.findall(r"PROJ (\d\.\d) or later", " ".join(made.notes))
    return version


def run(version, program, *arguments, points=()):
    prefix = Path(os.environ["OLD_PROGRAMS"], f"proj-{version}")
    return subprocess.run(
        [prefix / "bin" / program, *arguments],
        input="".join(" ".join(map(repr, point)) + "\n" for point in np.asarray(points).tolist()),
        env={"PROJ_LIB": str(prefix / "share" / "proj"), "PROJ_NETWORK": "OFF"},
        capture_output=True,
        text=True,
        check=True,
    ).stdout


def numbers(text):
    return np.array([line.split()[:3] for line in text.splitlines()], float)


def by_cct(version, pipeline, points):
    return numbers(run(version, "cct", "-t", "0", "-d", "12", *shlex.split(pipeline), points=points))


@pytest.mark.parametrize("format", EXPORT_FORMATS)
def test_every_export_names_its_oldest_reader(format):
    if format == "geotiff":
        pytest.importorskip("osgeo.gdal")
    name = "site-to-feet" if format in ("prj", "derived-crs", "matrix") else "northing-first"
    notes = export(case("corrected-heights" if format == "gtx" else name).fit, format).notes
    assert sum(bool(re.match(r"It needs \w+ \d+\.\d+ or later", note)) for note in notes) == 1


@pytest.mark.parametrize(
    ("name", "version"), [("northing-first", "6.1"), ("plan-only", "7.0"), ("corrected", "7.2")]
)
def test_the_version_follows_the_steps(name, version):
    assert {stated(export(case(name).fit, format)) for format in ("proj", "wkt", "package")} == {version}


@old_programs
@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_a_pipeline(name, inverse):
    way, given, wanted = case(name).ends(inverse)
    made = export(case(name).fit, inverse=inverse)
    assert metres_apart(way.output, by_cct(stated(made), made.content, given), wanted) < EXACT


@old_programs
def test_one_release_earlier_cannot_read_a_correction():
    with pytest.raises(subprocess.CalledProcessError):
        by_cct("7.0", export(case("corrected").fit).content, case("corrected").points)


@old_programs
@pytest.mark.parametrize("folder", ["plain", "with spaces"])
def test_a_geoid_grid(folder, tmp_path):
    (tmp_path / folder).mkdir()
    system = System.of(31467, geoid=write_geoid(tmp_path / folder / "geoid.gtx"))
    example = datum_case(system, 4979, 9, 49, {})
    way, given, wanted = Case(save_fit(example.fit, tmp_path / "fit.json"), example.points).ends()
    made = export(example.fit)
    assert metres_apart(way.output, by_cct(stated(made), made.content, given), wanted) < EXACT


@old_programs
@pytest.mark.parametrize("format", ["wkt", "wkt-epsg"])
def test_an_operation(format):
    example = datum_case(4314, 4258, 9, 49, {})
    way, given, wanted = example.ends()
    made = export(example.fit, format)
    pipeline = run(stated(made), "projinfo", "-q", "-o", "PROJ", made.content)
    got = by_cct(stated(made), " ".join(pipeline.split()), given[:, [1, 0, 2]])
    assert metres_apart(way.output, got[:, [1, 0]], wanted[:, :2]) < 1.006 * made.largest_difference + EXACT


@old_programs
@pytest.mark.parametrize(
    ("format", "name"),
    [
        *(("prj", name) for name in ("site-to-feet", "site-to-south-west", "site-to-gnss")),
        *(("derived-crs", name) for name in ("site-to-feet", "site-to-grid", "site-to-gnss")),
        ("bound-crs", "plan-only"),
    ],
)
def test_a_crs(format, name):
    way, given, wanted = case(name).ends(flat=True)
    made, target = export(case(name).fit, format), way.output.horizontal
    given = authority_order(CRS(made.content), given)
    code = ":".join(target.to_authority())
    got = numbers(run(stated(made), "cs2cs", "-f", "%.12f", made.content, "+to", code, points=given))
    gap = metres_apart(way.output, authority_order(target, got), wanted)
    assert gap < 1.006 * made.largest_difference + EXACT


@old_programs
@pytest.mark.parametrize("format", ["gtx", "geotiff"])
def test_a_height_grid(format, tmp_path):
    _, given, wanted = case("corrected-heights").ends()
    made = export(case("corrected-heights").fit, format)
    (grid := tmp_path / {"gtx": "grid.gtx", "geotiff": "grid.tif"}[format]).write_bytes(made.content)
    assert by_cct(stated(made), f"+proj=vgridshift +grids={grid}", given) == pytest.approx(wanted, abs=0.001)


@old_programs
@pytest.mark.parametrize("format", ["towgs84", "ntv2", "geotiff"])
def test_a_shift_in_a_proj_string(format, tmp_path):
    way, given, wanted = case("northing-first").ends(flat=True)
    made = export(case("northing-first").fit, format)
    shift = made.content
    if format != "towgs84":
        (tmp_path / "grid").write_bytes(made.content)
        shift = f"+nadgrids={tmp_path / 'grid'}"
    systems = f"+proj=longlat +ellps=bessel {shift} +to +proj=longlat +datum=WGS84".split()
    degrees = geodetic(way.input, np.pad(given, ((0, 0), (0, 1))))
    got = numbers(run(stated(made), "cs2cs", "-f", "%.12f", *systems, points=degrees))
    assert metres_apart(way.output, got, wanted) < 1.006 * made.largest_difference + EXACT

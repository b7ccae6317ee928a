"""A command line reaches its program as the same arguments from every shell."""

import json
import os
import shlex
import sys

import pytest
from export_cases import case
from pyproj import CRS
from shells import shell
from support import WINDOWS, folder_named

from datumfit.core import define, export, save_fit
from datumfit.core.exports.shells import command_line

SHELLS = ["cmd"] if WINDOWS else ["sh", "pwsh", "pwsh-legacy"]
EVERYWHERE = [
    "+order=2,1",
    "two words",
    "it's",
    "a&b|c",
    "<x>^",
    "(1;2)",
    "@at",
    "#1",
    "é°",
    "{a}",
    r"C:\My Jobs\g.gtx",
    r"d$\x",
    "A[b,C[d]]",
]
AT_HOME = [
    r"\\server\a b",
    "$HOME",
    "`x`",
    "a!b",
    "50%",
    '+file="R&D 2\\x.json"',
    'N["Trinidad & Tobago"]',
    "a b\\",
]


@pytest.fixture
def arguments_from(tmp_path, monkeypatch):
    (tmp_path / "echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    folder, python = os.path.split(sys.executable)
    monkeypatch.setenv("PATH", folder, prepend=os.pathsep)

    def run(line, name):
        return json.loads(shell(f"{python} echo.py {line.partition(' ')[2]}", tmp_path, name))

    return run


@pytest.mark.parametrize("name", SHELLS)
def test_one_line_serves_every_shell(name, arguments_from):
    line, notes = command_line(["program", *EVERYWHERE])
    assert (arguments_from(line, name), notes) == (EVERYWHERE, [])


@pytest.mark.parametrize("argument", AT_HOME)
def test_rare_signs_get_through_the_shell_of_this_system(argument, arguments_from):
    line, notes = command_line(["program", argument, "end"])
    assert arguments_from(line, SHELLS[0]) == [argument, "end"]
    assert notes or '"' not in argument


@pytest.mark.parametrize("format", ["cct", "ogr2ogr"])
@pytest.mark.parametrize("name", ["northing-first", "site-to-gnss", "odd-codes", "corrected"])
def test_an_export_arrives_as_sh_would_split_it(name, format, arguments_from, tmp_path):
    """There, test_exact_exports.py shows the programs to give the fit's coordinates."""
    made = export(save_fit(case(name).fit, folder_named(tmp_path, "My Jobs (2) $x 5%") / "fit.json"), format)
    assert arguments_from(made.content, SHELLS[0]) == shlex.split(made.content)[1:]
    assert not any("quoted for" in note for note in made.notes)


@pytest.mark.parametrize("code", [3040, 31467, 4258, 4807, 2263, 5513, 2053, 7405, 32661, 3413, 4978])
def test_a_crs_without_a_code_or_quotes_is_the_same_to_gdal(code):
    osr = pytest.importorskip("osgeo.osr")
    crs = CRS.from_json_dict({key: value for key, value in CRS(code).to_json_dict().items() if key != "id"})
    line = export(define("translation", {"tx": 1}, source_crs=crs, target_crs=4979), "ogr2ogr").content
    text, (read, exact) = shlex.split(line)[2], (osr.SpatialReference(), osr.SpatialReference())
    read.SetFromUserInput(text)
    exact.SetFromUserInput(crs.to_wkt())
    for each in (read, exact):
        each.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    assert '"' not in text and read.IsSame(exact)
    assert read.GetDataAxisToSRSAxisMapping() == exact.GetDataAxisToSRSAxisMapping()

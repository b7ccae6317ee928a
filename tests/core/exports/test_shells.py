"""A command line reaches its program as the same arguments from every shell."""

import json
import os
import shlex
import sys

import pytest
from export_cases import case
from shells import shell
from support import WINDOWS, folder_named

from datumfit.core import export, save_fit
from datumfit.core.exports.shells import VERBATIM, command_line

SHELLS = ["cmd"] if WINDOWS else ["sh", "pwsh", "pwsh-legacy"]
EVERYWHERE = [
    *("+order=2,1", "two words", "it's", "a&b|c", "<x>^", "(1;2)", "@at", "#1", "50%", "é°", "{a}", "*"),
    *(r"C:\My Jobs\g.gtx", r"d$\x", 'A["b c",D["e"]]', '+file="a b/c.json" +inv'),
]
# Only the shells of the machine that has such a path need to read it.
AT_HOME = [
    r"\\server\share\a b",
    "$HOME",
    "`x`",
    "a!b",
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
@pytest.mark.parametrize("quotes", [False, True])
def test_one_line_serves_every_shell(name, quotes, arguments_from):
    arguments = [each for each in EVERYWHERE if quotes or '"' not in each]
    line, notes = command_line("program", arguments, [VERBATIM])
    assert (VERBATIM in line, bool(notes)) == (quotes, quotes)
    assert [each for each in arguments_from(line, name) if each != VERBATIM] == arguments


@pytest.mark.parametrize("argument", AT_HOME)
def test_rare_signs_get_through_the_shell_of_this_system(argument, arguments_from):
    assert arguments_from(command_line("program", [argument, "end"])[0], SHELLS[0]) == [argument, "end"]


def test_powershell_is_told_what_to_add_where_nothing_shields_it():
    line, (note,) = command_line("cct", ["+grids=C:/$Recycle/g.gtx"], windows=True)
    assert line == 'cct "+grids=C:/$Recycle/g.gtx"' and "add --% after cct" in note


@pytest.mark.parametrize("format", ["cct", "ogr2ogr"])
@pytest.mark.parametrize("name", ["northing-first", "site-to-gnss", "odd-codes", "corrected"])
def test_an_export_arrives_as_sh_would_split_it(name, format, arguments_from, tmp_path):
    """There, test_exact_exports.py shows the programs to give the fit's coordinates."""
    line = export(
        save_fit(case(name).fit, folder_named(tmp_path, "My Jobs (2)") / "fit.json"), format
    ).content
    assert arguments_from(line, SHELLS[0]) == shlex.split(line)[1:]

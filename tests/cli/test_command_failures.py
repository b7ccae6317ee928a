"""Bad input ends with exit code 2 and a message, and no file is lost."""

import os
import re
import shutil
import struct
import subprocess
import sys

import pytest
from command_helpers import STUTTGART, refused, run, written
from support import ROOT, contents, linked

from datumfit import __version__
from datumfit.cli.parser import build_parser

COMMAND = [sys.executable, "-m", "datumfit.cli"]
FILES = {
    "line.csv": "id,x,y,z\nA,0,0,0\nB,1,1,1\nC,2,2,2\nD,3,3,3\n",
    "two.csv": "id,x,y,z\nA,0,0,5\nB,1,1,6\n",
    "twice.csv": "id,x,y,z\nA,0,0,1\nA,9,1,2\nB,2,7,3\nC,5,5,9\n",
    "nan.csv": "id,x,y,z\nA,0,0,1\nB,NaN,1,2\nC,2,7,3\nD,5,5,9\n",
    "plane.csv": "id,x,y\nA,0,0\nB,100,10\nC,70,80\nD,5,50\n",
    "mirror.csv": "id,y,x\nA,0,0\nB,100,10\nC,70,80\nD,5,50\n",
    "empty.csv": "",
    "other.json": '{"type": "FeatureCollection"}',
    "old.txt": "precious",
}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    for name, text in FILES.items():
        written(folder / name, text)
    for path in STUTTGART:
        shutil.copy(path, folder)
    run("fit", *STUTTGART, "-o", folder / "fit.json")
    (folder / "cut.json").write_bytes((folder / "fit.json").read_bytes()[:500])
    return folder


@pytest.fixture
def folder(originals, tmp_path, monkeypatch):
    shutil.copytree(originals, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit missing.csv target.csv -o old.txt", "Cannot read missing.csv"),
        ("fit empty.csv target.csv -o old.txt", "empty.csv has no points"),
        ("fit source.csv -o old.txt", "a source file and a target file"),
        ("fit line.csv target.csv -o old.txt", "No id is in both"),
        ("fit line.csv line.csv -o old.txt", "line"),
        ("fit two.csv two.csv --report old.txt", "3"),
        ("fit source.csv target.csv -o old.txt --report report.PDF", "save the PDF from QGIS"),
        ("compare source.csv target.csv --report report.pdf", "as HTML"),
        ("fit twice.csv line.csv -o old.txt", "repeats these ids: A"),
        ("fit nan.csv line.csv -o old.txt", "B: line 3"),
        ("fit plane.csv mirror.csv -o old.txt", "--swap-xy"),
        ("fit source.csv target.csv --source-crs EPSG:0", "EPSG:0"),
        ("fit source.csv target.csv --exclude Nowhere", "Nowhere"),
        ("fit source.csv target.csv --model rigid --method papp", "papp"),
        ("fit source.csv target.csv --model best", "invalid choice"),
        ("fit source.csv target.csv --alpha often", "often"),
        ("fit source.csv target.csv --fix size=1", "size"),
        ("fit source.csv target.csv --source-std 0", "above 0"),
        ("fit source.csv target.csv --rob", "unrecognized"),
        ("fit source.csv target.csv -o nowhere/fit.json --report old.txt", "Cannot write nowhere"),
        ("fit source.csv target.csv -o old.txt --report nowhere/report.html", "Cannot write nowhere"),
        ("fit source.csv target.csv -o old.txt --report .", "Cannot write ."),
        ("fit source.csv target.csv -o old.txt --report ./old.txt", "different files"),
        ("fit source.csv target.csv -o ./target.csv", "is an input"),
        ("fit source.csv target.csv --report source.csv", "is an input"),
        ("compare source.csv target.csv --report target.csv", "is an input"),
        ("compare nan.csv line.csv --report old.txt", "B: line 3"),
        ("apply fit.json source.csv -o source.csv", "is an input"),
        ("apply fit.json source.csv -o fit.json", "is an input"),
        ("apply fit.json nan.csv -o old.txt", "B: line 3"),
        ("apply source.csv fit.json -o old.txt", "source.csv"),
        ("apply cut.json source.csv -o old.txt", "cut.json"),
        ("export fit.json -o fit.json", "is an input"),
        ("export fit.json --format ntv2 -o old.txt", "CRS"),
        ("export other.json -o old.txt", "other.json"),
        ("show fit.json --report fit.json", "is an input"),
        ("define tx=1,5 -o old.txt", "decimal point"),
        ("define tx=1 tx=2", "tx=2"),
        ("define tx=nan", "tx must be a number"),
        ("define shift=1", "shift"),
        ("convert tx=1 --area 0,0,1,1 -o old.txt", "ellipsoid"),
        ("convert tx=1 --area 0,1,1,0 --ellipsoid intl", "south below north"),
        ("", "required"),
    ],
)
def test_a_failure_names_its_cause_and_changes_no_file(folder, command, cause):
    before = contents(folder)
    assert cause in refused(*command.split())
    assert contents(folder) == before


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_under_another_name(folder, link):
    linked(link, "source.csv", "alias.csv")
    assert "is an input" in refused("apply", "fit.json", "source.csv", "-o", "alias.csv")


@pytest.mark.parametrize("command", ["apply g.json plane.csv -o", "export g.json -o", "show g.json --report"])
def test_the_geoid_grid_of_a_saved_fit_is_an_input(folder, command):
    (folder / "g.gtx").write_bytes(struct.pack(">4d2i4f", 48, 8, 2, 2, 2, 2, *[48] * 4))
    systems = ["--source-crs", "EPSG:4326", "--target-crs", "EPSG:4979"]
    run("define", "tx=1", *systems, "--source-geoid", "g.gtx", "-o", "g.json")
    assert "is an input" in refused(*command.split(), "g.gtx")


def test_a_file_cannot_send_control_codes_to_the_terminal(folder):
    written(folder / "p.csv", "id,x,y\n\x1b[2JA,x,1\nB,1,2\n")
    message = refused("apply", "fit.json", "p.csv")
    assert "[2JA" in message and "\x1b" not in message


def test_the_manual_lists_every_option():
    documented = set(
        re.findall(r"(?<!-)--[a-z][a-z-]*", (ROOT / "docs" / "command-line.md").read_text("utf-8"))
    )
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {flag for parser in commands for flag in parser._option_string_actions if flag.startswith("--")}
    assert flags | {"--version"} == documented


def test_version():
    assert run("--version").out == f"datumfit {__version__}\n"


@pytest.mark.parametrize(
    "command", ["fit", "apply", "export", "compare", "identify", "define", "convert", "show"]
)
def test_help(command):
    assert run(command, "--help").out.startswith(f"usage: datumfit {command}")


def test_a_real_process_fails_without_a_traceback(folder):
    done = subprocess.run([*COMMAND, "apply", "fit.json", "nan.csv"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "datumfit: nan.csv has points" in done.stderr and "Traceback" not in done.stderr


def test_a_full_disk_leaves_the_old_output(folder):
    resource = pytest.importorskip("resource")
    before = contents(folder)
    done = subprocess.run(
        [*COMMAND, "apply", "fit.json", "source.csv", "-o", "old.txt"],
        capture_output=True,
        text=True,
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert done.returncode == 2 and "Cannot write old.txt" in done.stderr
    assert contents(folder) == before

"""The command as a process: code pages, pipes, devices, network paths and a cap on memory."""

import os
import re
import struct
import subprocess
import sys

import pytest
from command_helpers import STUTTGART, run, written
from support import EXAMPLES, WINDOWS, contents

from datumfit.cli.parser import COMMANDS, build_parser

COMMAND = [sys.executable, "-m", "datumfit.cli"]
PLANE = "id,x,y\nŘíp,0,0\n東京,100,10\nC,70,80\nD,5,50\n"
posix = pytest.mark.skipif(WINDOWS, reason="Windows has no /dev/stdin")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(tmp_path / "plane.csv", PLANE)
    run("define", "tx=1", "-o", "shift.json")
    return tmp_path


def process(*arguments, encoding="cp437", **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([*COMMAND, *arguments], env={**os.environ, "PYTHONIOENCODING": encoding}, **streams)


def test_the_help_is_ascii():
    parsers = build_parser()._subparsers._group_actions[0].choices
    assert all(parser.format_help().isascii() for parser in (build_parser(), *map(parsers.get, COMMANDS)))
    assert process("fit", "--help").stdout.decode("ascii").startswith("usage: datumfit fit")


@pytest.mark.parametrize("encoding", ["cp437", "cp1252", "cp932"])
def test_a_summary_spells_its_signs_out_for_a_code_page(encoding):
    site = EXAMPLES / "site-grid"
    job = ("fit", site / "site.txt", site / "survey.csv", "--target-crs", "EPSG:25832")
    in_unicode, in_ascii = run(*job).out, process(*job, encoding=encoding).stdout.decode("ascii")
    assert in_ascii.count('"') == in_unicode.count("″") > 0
    assert re.findall(r"\d+\.\d+", in_ascii) == re.findall(r"\d+\.\d+", in_unicode)


def test_points_are_the_bytes_of_the_file_in_any_code_page():
    run("apply", "shift.json", "plane.csv", "-o", "out.csv")
    with open("out.csv", "rb") as file:
        assert process("apply", "shift.json", "plane.csv").stdout == file.read()


def test_names_survive_in_results_and_errors():
    assert "東京" in process("fit", "plane.csv", "plane.csv").stdout.decode()
    failed = process("fit", "plane.csv", "plane.csv", "--model", "東京")
    assert failed.returncode == 2 and "東京" in failed.stderr.decode()


@posix
def test_a_terminal_gets_what_it_can_show():
    import pty

    screen, terminal = pty.openpty()
    assert process("fit", "plane.csv", "plane.csv", "--exclude", "Říp東", stderr=terminal).returncode == 2
    os.close(terminal)
    with open(screen, "rb", 0) as file:
        assert "\\u0158íp\\u6771" in file.read(10_000).decode("cp437")


@posix
def test_points_and_a_declared_crs_come_through_a_pipe():
    done = process("apply", "shift.json", "/dev/stdin", input="id,x,y,z\nŘíp,1,2,3\n".encode())
    assert done.stdout.decode() == "id,x,y,z\nŘíp,2.000000,2.000000,3.000000\n"
    done = process("fit", "plane.csv", "/dev/stdin", input=f"EPSG:27700\n{PLANE}".encode())
    assert b"EPSG:27700" in done.stdout, done.stderr


@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_a_closed_pipe_is_no_error_and_stops_no_work(folder, stream):
    reader, writer = os.pipe()
    os.close(reader)
    done = process("fit", *STUTTGART, "-o", "fit.json", **{stream: writer})
    helped = process("--help", **{stream: writer})
    os.close(writer)
    assert (done.returncode, helped.returncode) == (0, 0) and b"Error" not in (done.stderr or b"")
    assert (folder / "fit.json").exists()


def test_both_outputs_may_go_to_the_null_device(folder):
    before = contents(folder)
    run("fit", *STUTTGART, "-o", os.devnull, "--report", os.devnull)
    assert contents(folder) == before


@pytest.mark.skipif(not WINDOWS, reason="only Windows has UNC paths")
def test_a_job_on_a_network_share(folder):
    share = rf"\\localhost\{folder.drive[0]}$" + str(folder)[2:]
    if not os.path.isdir(share):
        pytest.skip("this drive is not shared")
    (folder / "geoid 1.gtx").write_bytes(struct.pack(">4d2i4f", 48, 8, 2, 2, 2, 2, *[48] * 4))
    written(folder / "gnss.csv", "id,x,y,z\nA,9,49,0\n")
    written(folder / "copy.csv", "old")
    systems = [
        "--source-crs",
        "EPSG:4326",
        "--target-crs",
        "EPSG:4979",
        "--source-geoid",
        rf"{share}\geoid 1.gtx",
    ]
    run("define", "tx=0", *systems, "-o", rf"{share}\fit.json", "--report", rf"{share}\report.html")
    run("apply", rf"{share}\fit.json", rf"{share}\gnss.csv", "-o", rf"{share}\copy.csv")
    assert float((folder / "copy.csv").read_text().split(",")[-1]) == pytest.approx(48, abs=1e-6)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps the address space")
def test_a_small_job_needs_little_more_memory_than_its_libraries():
    script = f"""
import numpy, resource, scipy.linalg, scipy.spatial, scipy.stats
from datumfit.cli import main
# BLAS reserves its buffers at first use.
scipy.linalg.svd(numpy.eye(300) @ numpy.eye(300))
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 200 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
raise SystemExit(main(["fit", *{list(map(str, STUTTGART))}, "-o", "fit.json"]) or main(["show", "fit.json"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

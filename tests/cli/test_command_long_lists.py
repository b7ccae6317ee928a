"""The command on a list that is long enough to go in blocks."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from command_helpers import STUTTGART, assert_near, refused, run, saved

from datumfit.core import load_fit

POINTS = np.random.default_rng(1).uniform(0, 5000, (30_000, 3)).round(3) + np.array([4.15e6, 6.7e5, 4.77e6])
TEXT = "id,x,y,z\n" + "".join(f"P{n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(POINTS.tolist()))


@pytest.fixture
def job(tmp_path):
    (tmp_path / "long.csv").write_bytes(TEXT.encode())
    return "apply", saved(tmp_path, "fit", *STUTTGART), tmp_path / "long.csv"


@pytest.mark.skipif(not shutil.which("cct"), reason="needs PROJ's programs")
def test_the_points_are_those_of_cct(job, tmp_path):
    printed = run(*job)
    run(*job, "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_bytes().decode() == printed.out
    np.savetxt(tmp_path / "cct.txt", POINTS, "%.3f")
    command = ["cct", "-d", "7", *load_fit(job[1]).pipeline.split(), tmp_path / "cct.txt"]
    theirs = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert_near(printed.columns("x", "y", "z"), np.loadtxt(theirs, usecols=(0, 1, 2)), 1e-6)


def test_a_late_fault_prints_nothing_and_keeps_the_old_output(job, tmp_path):
    job[2].write_bytes(TEXT.encode() + b"Q,4150000.5,67O000.5,4770000.5\n")
    (tmp_path / "out.csv").write_text("old")
    assert "line 30002" in refused(*job) and "line 30002" in refused(*job, "-o", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "old"


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_a_terminal_sees_progress_which_is_then_wiped(job, tmp_path):
    at_once = (
        "import sys, datumfit.cli as c; p = c.common.progress; p._FIRST = p._NEXT = 0; sys.exit(c.main())"
    )
    ours, theirs = os.openpty()
    command = [sys.executable, "-c", at_once, *job, "-o", tmp_path / "out.csv"]
    with open(ours, "rb", buffering=0) as screen, open(theirs, "wb") as terminal:
        subprocess.run(command, stderr=terminal, check=True, timeout=60)
        terminal.write(b"\0")
        terminal.flush()
        shown = b""
        while not shown.endswith(b"\0"):
            shown += screen.read(4096)
    assert b"]  30 %" in shown and b"#] 100 %\r" + b" " * 38 + b"\r" in shown
    assert "%" not in run(*job, "-o", tmp_path / "out.csv").err

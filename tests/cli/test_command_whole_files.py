"""`apply` on drawings and clouds. What becomes of their contents is tested in core/datafiles."""

import os
import subprocess
import sys

import ezdxf
import laspy
import numpy as np
import pytest
from command_helpers import assert_near, call, refused, run, written
from support import contents
from whole_files import by_proj, coordinates, inclined, make_cloud

from datumfit.core import save_fit

POINTS = np.random.default_rng(0).uniform(0, 400, (2000, 3)).round(3)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_fit(inclined(), "fit.json")
    make_cloud(tmp_path / "scan.LAZ", POINTS)
    doc = ezdxf.new()
    doc.modelspace().add_lwpolyline([(0, 0), (300, 40)])
    doc.saveas("Plan ü.dxf")
    written(tmp_path / "points.csv", "id,x,y\nA,1,2\n")
    return tmp_path


def test_a_cloud_there_and_back_and_swapped(folder):
    done = run("apply", "fit.json", "scan.LAZ", "-o", "there.las")
    assert done.out == "" and done.err.startswith("Transformed 2,000 points of scan.LAZ")
    run("apply", "fit.json", "there.las", "--inverse", "-o", "back.laz")
    assert_near(coordinates(laspy.read("back.laz")), POINTS, 1e-4)
    run("apply", "fit.json", "scan.LAZ", "--swap-xy", "-o", "swapped.laz")
    assert_near(coordinates(laspy.read("swapped.laz")), by_proj(inclined(), POINTS[:, (1, 0, 2)]), 6e-5)


def test_the_options_of_a_drawing(folder):
    def heights(*options):
        run("apply", "fit.json", "Plan ü.dxf", "-o", "out.dxf", *options)
        return [vertex.z for vertex in ezdxf.readfile("out.dxf").modelspace()[0].vertices_in_wcs()]

    wanted = by_proj(inclined(), [(0, 0, 0), (300, 40, 0)])[:, 2]
    assert heights() == [0, 0]
    assert_near(heights("--zero-z", "height"), wanted, 1e-6)
    assert_near(heights("--zero-z", "height", "--keep-level"), wanted.mean(), 1e-6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["scan.LAZ"], "Give -o"),
        (["scan.LAZ", "-o", "out.csv"], "name the output .las or .laz"),
        (["Plan ü.dxf", "-o", "out.gpkg"], "name the output .dxf"),
        (["points.csv", "-o", "out.dxf"], "Name the output .csv"),
        (["scan.LAZ", "-o", "out.laz", "--uncertainty"], "for point lists"),
        (["Plan ü.dxf", "-o", "out.dxf", "--delimiter", "tab"], "for point lists"),
        (["scan.LAZ", "-o", "out.laz", "--keep-level"], "for DXF drawings"),
        (["ortho.tif", "-o", "out.tif"], "dock or toolbox"),
        (["plan.dwg", "-o", "out.dxf"], "is a DWG file"),
        (["missing.laz", "-o", "out.laz"], "Cannot read"),
        (["scan.LAZ", "-o", "nowhere/out.laz"], "Cannot write"),
    ],
)
def test_refusals(arguments, cause, folder):
    before = contents(folder)
    assert cause in refused("apply", "fit.json", *arguments) and contents(folder) == before


@pytest.mark.parametrize(("name", "package"), [("Plan ü.dxf", "ezdxf"), ("scan.LAZ", "lazrs")])
def test_a_missing_package_comes_with_its_command(name, package, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    outcome = call("apply", "fit.json", name, "-o", f"out{name[-4:]}")
    command = outcome.err.splitlines()[-1]
    assert outcome.code == 2 and package in command and "install" in command


def test_a_package_that_is_too_old_counts_as_missing(folder, monkeypatch):
    monkeypatch.setattr(ezdxf, "__version__", "0.18.1")
    assert "a recent version" in call("apply", "fit.json", "Plan ü.dxf", "-o", "out.dxf").err


@pytest.mark.parametrize(("name", "output"), [("Plan ü.dxf", "old.dxf"), ("scan.LAZ", "old.laz")])
def test_a_full_disk_leaves_the_old_output(name, output, folder):
    resource = pytest.importorskip("resource")
    written(folder / output, "old")
    before = contents(folder)
    done = subprocess.run(
        [sys.executable, "-m", "datumfit.cli", "apply", "fit.json", name, "-o", output],
        capture_output=True,
        text=True,
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
    )
    assert done.returncode == 2 and f"Cannot write {output}: File too large" in done.stderr
    assert contents(folder) == before

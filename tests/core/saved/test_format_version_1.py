"""Files of format version 1 must give these coordinates for ever. Never write them, or the figures, anew."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from synthetic import apart, geocentric, through_proj

from datumfit.core import load_fit, save_fit

FOLDER = Path(__file__).parent / "version-1"
# Source points, and where PROJ took them when the files were made.
POINTS = {
    "stuttgart": (
        [[4157222.543, 664789.307, 4774952.099], [4149043.336, 688836.443, 4778632.188]],
        [[4157870.143011, 664818.54289, 4775416.383777], [4149690.990184, 688865.834699, 4779096.574292]],
    ),
    "site": (
        [[5000.0, 2000.0, 100.0], [5600.0, 1500.0, 300.0]],
        [[9.00000002664, 49.00000000548, 147.999505], [9.00406983193, 48.9935076567, 348.000991]],
    ),
    "plan-only": (
        [[3500000.0, 5430000.0, 100.0], [3520000.0, 5410000.0, 0.0]],
        [[8.99931683867, 49.01072516117, 100.0], [9.27174793618, 48.83055407651, 0.0]],
    ),
    "known": (
        [[0.0, 0.0, 0.0], [1000.0, -500.0, 250.0]],
        [[-168.094051, 20.71685, 136.524906], [496.617701, -894.371102, 322.495749]],
    ),
    "corrected": (
        [[8.9, 49.01, 200.0], [9.3, 49.25, 0.0], [12.0, 52.0, 0.0]],
        [
            [8.89931415467, 49.01238648646, -157.615842],
            [9.29931043671, 49.25237949295, -357.597471],
            [11.99924059838, 52.00232949821, -355.210088],
        ],
    ),
}


@pytest.mark.parametrize("name", POINTS)
def test_version_1(name, tmp_path):
    # Loading a correction writes beside the file.
    loaded = load_fit(shutil.copy(FOLDER / f"{name}.json", tmp_path))
    source, wanted = (np.array(points, float) for points in POINTS[name])
    metres = geocentric if loaded.transformation.output.kind == "geographic" else np.asarray
    save_fit(loaded, tmp_path / "again.json")
    for got in (
        loaded.transformation.apply(source),
        through_proj(loaded.pipeline, source),
        load_fit(tmp_path / "again.json").transformation.apply(source),
    ):
        assert apart(metres(got), metres(wanted)) < 1e-5
    stored = json.loads((FOLDER / f"{name}.json").read_text())
    assert (loaded.rms, loaded.dof) == pytest.approx((stored["rms"], stored["dof"]), abs=1e-7)

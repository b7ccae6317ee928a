"""Files of each version must give these coordinates for ever. Never write them, or the figures, anew."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from synthetic import apart, geocentric, through_proj

from datumfit.core import load_fit, save_fit

FOLDER = Path(__file__).parent
# Source points, and where PROJ took them when the files were made.
VERSION_1 = {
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
VERSION_2 = {
    "site": ([[5000.0, 5000.0, 300.0]], [[9.0, 47.99999999997, 346.99975]]),
    "feet": ([[5000.0, 5000.0, 160.0]], [[1269999.999981, 220000.00003, 172.0]]),
    "road": ([[0.0, 2000.0, 60.0]], [[500000.000352, 5401999.997108, 107.055092]]),
    "level": ([[1000.0, 1000.0, 1500.0]], [[499999.999972, 5200000.00019, 1500.000601]]),
    "height": (
        [[9.0, 48.75, 400.0], [9.08, 48.8, 0.0]],
        [[9.0, 48.75, 351.805353], [9.08, 48.8, -48.190619]],
    ),
}
POINTS = {
    f"version-{version}/{name}": points
    for version, files in enumerate((VERSION_1, VERSION_2), 1)
    for name, points in files.items()
}


def test_data_without_z_keep_their_level():
    landed = load_fit(FOLDER / "version-2" / "level.json").transformation.apply([[1000, 1000]])
    assert landed[0] == pytest.approx(VERSION_2["level"][1][0][:2], abs=1e-5)


@pytest.mark.parametrize("name", POINTS)
def test_a_released_file(name, tmp_path):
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

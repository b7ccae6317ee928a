"""A fit as JSON."""

from __future__ import annotations

import base64
import json
import math
import os
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base import files
from ..base.arrays import Array
from ..base.errors import OutputError
from ..base.landing import Landing
from ..base.rotations import to_quaternion
from ..base.text import tr
from ..base.version import __version__
from ..control.points import Pairs, PointSet
from ..control.reading import Reading
from ..correction.correction import Correction
from ..crs.grid_files import holds
from ..crs.systems import System
from ..fitting.model_choice import CHOICES
from ..fitting.solution import CHECK, CONTROL, ROLES, Control
from ..results.fit import Fit
from . import format, summary


def save_fit(fit: Fit, path: files.PathLike) -> Fit:
    """Write the fit, atomically. Returns it as saved: a correction's file for PROJ now lies beside it."""
    with Landing() as landing:
        return draft_fit(landing, fit, path)


def draft_fit(landing: Landing, fit: Fit, path: files.PathLike) -> Fit:
    fit = moving_to(landing, fit, path)
    landing.write(path, to_json(fit))
    return fit


def moving_to(landing: Landing, fit: Fit, path: files.PathLike) -> Fit:
    """The fit, with pipelines that name a correction's file beside `path`."""
    fit = at_home(fit, path)
    beside = fit.correction.grid.beside_fit if fit.correction else None
    if beside and not os.path.exists(beside):
        # PROJ reads that file as soon as a pipeline names it, so it cannot wait for the landing.
        landing.on_failure.callback(_discard, beside)
    return fit


def draft_correction(landing: Landing, fit: Fit, report: files.PathLike) -> None:
    """Put beside a report the file that its pipelines name."""
    if fit.correction is None or files.is_stream(report):
        return
    grid = fit.correction.grid
    path = Path(report).with_name(grid.name)
    if not holds(path, grid.tinshift):
        landing.write(path, grid.tinshift)


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def at_home(fit: Fit, path: files.PathLike) -> Fit:
    # A pipe or a device such as /dev/stdout has no folder that would keep a file.
    if fit.correction is None or files.is_stream(path):
        return fit
    grid = replace(fit.correction.grid, home=Path(path).absolute())
    return replace(fit, correction=replace(fit.correction, grid=grid))


def to_json(fit: Fit, portable: bool = False) -> str:
    """Indented, but with one line for each point. A `portable` one looks for its grids beside itself."""
    if fit.control is not None and len(fit.control.pairs) > format.MOST_PAIRS:
        raise OutputError(tr("A saved fit holds at most {most:,} pairs.", most=format.MOST_PAIRS))
    head = _plain(_head(fit, portable))
    points = _points(fit, fit.control) if fit.control else []
    head["checksum"] = format.checksum({**head, "points": points})
    encode = json.JSONEncoder(allow_nan=False).encode
    lines = ",".join(f"\n    {encode(point)}" for point in points)
    if len(points) >= format.MANY_PAIRS and fit.moves_plan:
        head["summary"] = {**_plain(summary.stored(fit)), "points_size": len(lines)}
        head["summary"]["checksum"] = format.summary_checksum(head)
    entries = ",\n  ".join(f"{encode(key)}: {_indented(value)}" for key, value in head.items())
    text = "".join(["{\n  ", entries, format.BEFORE_POINTS, lines, format.AFTER_POINTS])
    if len(text) > format.MOST_BYTES:
        raise OutputError(
            tr("The saved fit would be larger than {size} MB.", size=format.MOST_BYTES // 2**20)
        )
    return text


def _indented(value: Any) -> str:
    if isinstance(value, dict) and value:
        items = ",".join(f"\n    {json.dumps(key)}: {json.dumps(item)}" for key, item in value.items())
        return "{" + items + "\n  }"
    if isinstance(value, list) and value and isinstance(value[0], (str, dict)):
        return "[" + ",".join(f"\n    {json.dumps(item)}" for item in value) + "\n  ]"
    return json.dumps(value)


def _plain(value: Any) -> Any:
    """With JSON's types only; null for what is not finite."""
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _version(fit: Fit) -> int:
    """The oldest that holds the fit, so that colleagues with an earlier release can open what they can."""
    space = fit.fitting_space
    units = space.source.system.xy_unit or space.target.system.xy_unit
    return 2 if fit.formula.model.levelled or units or fit.level or fit.settings.tolerance else 1


def _head(fit: Fit, portable: bool) -> dict[str, Any]:
    formula, space, precision = fit.formula, fit.fitting_space, fit.precision
    pairs, way = fit.control.pairs if fit.control else None, fit.transformation
    names = way.geoid_names if portable else {}
    rotation = formula.rotation(fit.parameters) if formula.model.rotates or fit.model == "site" else None
    return {
        "format": format.NAME,
        "format_version": _version(fit),
        "datumfit_version": __version__,
        "model": fit.model,
        "model_reason": CHOICES[fit.choice][1] if fit.choice else None,
        "method": fit.method,
        "space": fit.space,
        "convention": formula.form.convention,
        "rotation_order": formula.form.order,
        "parameters": fit.parameters,
        "std": fit.std,
        "significant": {**precision.significant, **dict.fromkeys(fit.held_parameters)},
        "held": fit.held_parameters,
        "pivot": formula.pivot if formula.has_pivot else None,
        "rotation_matrix": rotation,
        "quaternion": None if rotation is None else to_quaternion(rotation),
        "sigma0": fit.sigma0,
        "dof": fit.dof,
        "rms": fit.rms,
        "rms_horizontal": fit.rms_horizontal,
        "rms_vertical": fit.rms_of(CONTROL).vertical,
        "leave_one_out": asdict(fit.leave_one_out),
        "cross_validated": asdict(fit.rms_of(CONTROL, fit.errors)) if fit.correction else None,
        "check_points": asdict(fit.rms_of(CHECK, fit.errors)) if fit.control else None,
        "global_test": asdict(precision.global_test) if precision.global_test else None,
        "correlation": {"parameters": precision.correlated, "matrix": precision.correlation.round(9)},
        "details": fit.details,
        "pipeline": way.pipeline(portable=portable),
        "inverse_pipeline": way.inverse().pipeline(portable=portable),
        "verdict": {**asdict(fit.verdict), "expected": fit.verdict.expected._asdict()},
        "findings": [asdict(found) for found in fit.findings],
        "warnings": fit.warnings,
        "heights": fit.heights,
        "heights_fitted": space.heights,
        "origin": space.origin and space.origin[:2],
        "decided": {
            "choice": fit.choice,
            "undetermined": fit.undetermined,
            "tie": formula.tie,
            "level": fit.level,
            "origin_scale": space.origin and space.origin.scale,
        },
        "source": _side(pairs.source if pairs else None, space.source.system, names),
        "target": _side(pairs.target if pairs else None, space.target.system, names),
        "settings": {
            key: value for key, value in asdict(fit.settings).items() if value or key != "tolerance"
        },
        "notes": [note.text for note in fit.notes],
        "matching": None if pairs is None else _matching(pairs),
        "correction": _correction(fit.correction) if fit.correction else None,
    }


def _matching(pairs: Pairs) -> dict[str, Any]:
    ids = {key: getattr(pairs, key) for key in ("only_source", "only_target", "unusable")}
    return {**ids, "notes": [note.text for note in pairs.notes]}


def _side(points: PointSet | None, system: System, geoid_names: Mapping[str, str]) -> dict[str, Any]:
    system = points.system if points else system
    return {
        "name": points.name if points else "",
        "code": system.code,
        "crs": None if system.crs is None else system.crs.to_wkt(),
        "unit": system.xy_unit,
        "z_unit": system.z_unit,
        "geoid": geoid_names.get(system.geoid or "", system.geoid),
        "mirrored": system.mirrored,
        "undulated": bool(points and points.undulated),
        "reading": asdict(points.reading) if points and points.reading != Reading() else None,
    }


def _correction(correction: Correction) -> dict[str, Any]:
    grid = correction.grid
    return {
        "covariances": {name: asdict(covariance) for name, covariance in correction.covariances.items()},
        "centre": grid.chart.centre,
        "x": grid.mesh.x,
        "y": grid.mesh.y,
        "shifts": base64.b64encode(zlib.compress(grid.shifts.astype("<f4").tobytes())).decode(),
    }


def _rows(values: Array, decimals: int | None = None) -> list[Any]:
    values = values if decimals is None else values.round(decimals) + 0.0
    known = np.isfinite(values)
    return values.tolist() if known.all() else np.ma.masked_array(values, ~known).tolist()


def _points(fit: Fit, control: Control) -> list[dict[str, Any]]:
    pairs, tests = control.pairs, fit.tests
    ids, target_ids = list(pairs.ids), list(pairs.target.ids)
    columns: dict[str, list[Any]] = {"id": ids}
    if target_ids != ids:
        columns["target_id"] = target_ids
    columns["role"] = [ROLES[role] for role in control.roles.tolist()]
    columns["residual"] = _rows(fit.residuals, 12)
    if control.observations.axes is not None:
        columns["residual_enu"] = _rows(fit.local_residuals, 12)
    columns["outlier"] = fit.outliers.tolist()
    if fit.tolerance:
        columns["within_tolerance"] = [
            None if value is None else value == 1 for value in _rows(fit.within_tolerance)
        ]
    columns["leave_one_out"] = _rows(fit.reliability.leave_one_out, 9)
    if fit.correction:
        columns["cross_validated"] = _rows(fit.errors)
    columns["redundancy"] = _rows(fit.reliability.redundancy, 9)
    columns["standardised"] = _rows(tests.standardised, 4)
    columns["detectable"] = _rows(tests.detectable, 6)
    for name, side in (("source", pairs.source), ("target", pairs.target)):
        columns[name] = _rows(side.coordinates)
        if side.std is not None:
            columns[f"{name}_std"] = _rows(side.std)
    points = [dict(zip(columns, values)) for values in zip(*columns.values())]
    for name, values in fit.columns.items():
        for row, value in zip(np.flatnonzero(control.used).tolist(), _rows(values)):
            points[row].setdefault("method", {})[name] = value
    return points

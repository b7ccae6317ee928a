"""Recognise a mirror image, as swapped X and Y give, which a fit would otherwise absorb."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.errors import MirrorError
from ..base.moments import Moments, spreads
from ..base.rotations import nearest_rotation
from ..base.text import tr
from ..control.shapes import clearly_worse
from ..estimation.problem import Problem
from ..estimation.robust import core_size, majority_misfits
from ..findings import Finding, finding
from ..models.base import Model
from ..models.plane import HELMERT2D
from ..models.spatial import HELMERT
from .space import Space


def _mirror_advice() -> str:
    return tr(
        "X and Y are probably swapped on one side (northing first), or one axis points the other way. Swap "
        "X and Y of the side that was entered wrongly (--swap-xy, or --columns), or declare the source "
        "mirrored if its system is left-handed (--mirror)."
    )


def _found(case: str) -> Finding:
    return finding(f"mirror/{case}", (), {"source_swap": True}, advice=_mirror_advice())


def _mirror_error() -> MirrorError:
    return MirrorError(tr("The target is a mirror image of the source. {advice}", advice=_mirror_advice()))


def _shape_moments(problem: Problem, space: Space) -> Moments | None:
    """In as many dimensions as the fit sees; None where the points have no handedness."""
    if len(problem.observations) < 3 or not (problem.moments.radius and problem.formula.model.moves_plan):
        return None
    curved = space.source.geocentric or space.target.geocentric
    moments = problem.observations.start_moments(problem.moments)
    if not (problem.formula.model.dimension == 3 and (space.heights or curved)):
        moments = moments.plane()
    return moments if moments.radius and np.trace(moments.yy) else None


def _misfits(model: Model, moments: Moments) -> tuple[float, float]:
    """Mean squared residual of the best map that keeps handedness, and of the best that does not."""
    if model.name != "affine9" or len(moments.xx) == 2 or np.linalg.det(moments.yx) >= 0:
        return moments.similarity_misfits()
    total, misfits = float(np.trace(moments.yy)), []
    for signed in (moments, replace(moments, yx=-moments.yx)):
        matrix = model.solve(signed)
        misfits.append(max(total + ((matrix @ signed.xx - 2 * signed.yx) * matrix).sum(), 1e-14 * total))
    return misfits[0], misfits[1]


def _dof(model: Model, moments: Moments, count: int) -> int:
    return 2 * count - 4 if len(moments.xx) == 2 else 3 * count - (9 if model.name == "affine9" else 7)


def check_handedness(problem: Problem, space: Space) -> list[Finding]:
    """No rotation undoes a mirror image, but on flat control a half turn, heights down, nearly does."""
    model, moments = problem.formula.model, _shape_moments(problem, space)
    if moments is None:
        return []
    if model.mirrors:
        return [_found("fitted")] if np.linalg.det(model.solve(problem.moments)) < 0 else []
    proper, improper = _misfits(model, moments)
    if clearly_worse(proper, improper, _dof(model, moments, len(problem.observations))):
        raise _mirror_error()
    notes = (
        _check_upside_down(moments, space, problem) if len(moments.xx) == 3 and proper * 4 > improper else []
    )
    if not notes and proper > 9 * improper and len(problem.observations) > len(moments.xx):
        return [_found("better")]
    local = "local" in (space.source.system.kind, space.target.system.kind)
    if local and len(moments.xx) == 2 and model.linear and _is_line(moments, problem):
        return [finding("mirror/unknown")]
    return notes


def _is_line(moments: Moments, problem: Problem) -> bool:
    """As far as the errors of the points can tell."""
    width, misfit = spreads(moments.yy)[1], np.sqrt(min(moments.similarity_misfits()))
    return bool(width < 0.02 * spreads(moments.yy)[0] and width < 3 * max(misfit, problem.observations.grain))


def require_no_mirrored_majority(whole: Problem, kept: Problem, space: Space) -> None:
    """A robust fit to a mirror image keeps the pairs near one line or plane, where the mirror cannot show."""
    model = whole.formula.model
    before, after = _shape_moments(whole, space), _shape_moments(kept, space)
    if model.mirrors or before is None or after is None:
        return
    proper, improper = _misfits(model, before)
    achieved = _misfits(model, after)[0]
    dof = _dof(model, after, len(kept.observations))
    # Wild pairs can suit a mirror image by chance, but then far worse than the pairs kept suit the fit.
    if clearly_worse(proper, improper, dof) and not clearly_worse(improper, achieved, dof):
        raise _mirror_error()
    # With wrong pairs on top of a mirror image, nothing fits the whole set.
    similarity = HELMERT if len(after.xx) == 3 else HELMERT2D
    if achieved > 1e-5 * np.trace(after.yy):
        proper, improper = majority_misfits(whole, similarity)
        if proper > 100 * improper and clearly_worse(proper, improper, _dof(model, after, core_size(whole))):
            raise _mirror_error()


def _check_upside_down(moments: Moments, space: Space, problem: Problem) -> list[Finding]:
    """For control so flat that its mirror image fits as well."""
    before, after = (
        np.array([0.0, 0.0, 1.0]) if axes is None else axes[0, 2]
        for axes in (
            space.source.local_axes(moments.source_centre[None]),
            space.target.local_axes(moments.target_centre[None]),
        )
    )
    upright = after @ nearest_rotation(moments.yx) @ before
    mirrored_upright = -after @ nearest_rotation(-moments.yx) @ before
    # On a slope, the half turn tips heights by less, while the mirror image leaves them as they were.
    tipped = upright < -0.9 or (upright < 0.9 and mirrored_upright > 0.999)
    if not tipped or _is_line(moments, problem):
        return []
    found = _found("upside-down")
    if "local" in (space.source.system.kind, space.target.system.kind) and problem.observations.hold is None:
        return [found]
    raise MirrorError(found.text)

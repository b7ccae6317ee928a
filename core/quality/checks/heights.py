"""What became of the heights, and whether they bear it out."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...base.errors import DatumFitError
from ...base.text import length, tr
from ...crs.pipelines import inverted, run
from ...estimation.tilt import slope_beyond_geoid
from ...findings import Finding, finding
from ...fitting.model_choice import choose_model
from ...fitting.settings import Settings
from ...fitting.solution import CONTROL
from ...fitting.solver import solve
from ...fitting.space import have_heights, z_conversion
from ..assessed import Assessed
from .agreement import unless_tolerated

# Metres: heights that agree to this are as good as GNSS gives them.
AGREEING = 0.05
# Metres above and below its control that the data of a site may well reach.
REACH = 100.0


def plan_only(fit: Assessed) -> Iterator[Finding]:
    space, control = fit.fitting_space, fit.require_control()
    if space.heights:
        return
    sides = control.pairs.source, control.pairs.target
    passage = z_conversion(space) or tr("Z passes through unchanged.")
    if fit.transformation.plan_only:
        yield finding("plan-only/held", z=passage)
        yield from (finding("geoid-unused", name=side.name) for side in sides if side.system.geoid)
    elif have_heights(control.pairs, control.used, fit.settings):
        rows = control.used & ~np.isnan(sides[0].coordinates[:, 2] + sides[1].coordinates[:, 2])
        source, target = (
            run(frame.to_surface, side.coordinates[rows])[:, 2]
            for side, frame in zip(sides, (space.source, space.target))
        )
        if np.sqrt(np.mean((target - source) ** 2)) > max(AGREEING, 3 * (fit.rms_horizontal or 0.0)):
            difference = length(float(np.abs(target - source).max()))
            yield finding("heights-carried", (), {"height_model": "offset"}, difference=difference)
    elif fit.settings.model in ("auto", "site") and not all(
        np.isnan(side.coordinates[:, 2]).all() for side in sides
    ):
        source, target = (side.coordinates[control.used, 2] * side.system.z_factor for side in sides)
        rises = (target - source)[np.isfinite(target - source)]
        # Zeros that stand for no heights would not match the ground; the same number throughout is no survey.
        if fit.settings.heights == "auto" and len(rises) > 2 and 0 < np.ptp(rises) < AGREEING < abs(rises[0]):
            yield finding(
                "heights-carried/floor", (), {"heights": "use"}, difference=length(abs(rises.mean()))
            )
        else:
            yield finding("plan-only", z=passage)


def gaps(fit: Assessed) -> Iterator[Finding]:
    control = fit.require_control()
    if fit.fitting_space.heights:
        told = {name for note in fit.notes if note.code == "zero-heights" for name in note.points}
        key, rows = ("heights-missing", control.used) if fit.moves_plan else ("heights-missing/levels", True)
        lacking = control.pairs.named(rows & ~control.observations.measured[:, 2])
        if set(lacking) - told:
            yield finding(key, (name for name in lacking if name not in told))


def geoid(fit: Assessed) -> Iterator[Finding]:
    space, pairs = fit.fitting_space, fit.require_control().pairs
    sides = (pairs.source, space.source, pairs.target), (pairs.target, space.target, pairs.source)
    for side, frame, other in sides if space.heights else ():
        system = side.system
        if side.undulated:
            yield finding("undulations", name=side.name)
        elif system.geoid and other.system.kind == "local" and not frame.site_geoid:
            yield finding("geoid-side", name=side.name, site=other.name)
        elif system.vertical_name and not system.geoid and frame.site_geoid:
            yield finding("geoid-side/twice", name=side.name, vertical=system.vertical_name)
        elif system.vertical_name and not system.geoid and frame.geocentric:
            yield finding("orthometric", name=side.name, vertical=system.vertical_name)


def scatter(fit: Assessed) -> Iterator[Finding]:
    """A wrong height among a few cannot be singled out, but it shows."""
    if not fit.fitting_space.heights or fit.correction or "height" in fit.pattern.components:
        return
    control, components = fit.require_control(), fit.components
    if (fit.outliers & control.used).any() or not (components.ratio > 10 and components.ratio_exceeds(3.0)):
        return
    rms = fit.rms_of(CONTROL, control.observations.levelled(fit.local_residuals))
    if rms.vertical and rms.vertical > AGREEING:
        sizes = {"height": length(rms.vertical), "plan": length(rms.horizontal or 0.0)}
        yield unless_tolerated(fit, finding("heights-disagree", **sizes))


def steep_plane(fit: Assessed) -> Iterator[Finding]:
    """A plane meets a tilted side, or two wrong heights at one end, and leaves no residual to show it."""
    if fit.formula.model.levelled and not set(fit.formula.model.tilts) <= set(fit.fixed):
        slope = slope_beyond_geoid(fit.components)
        if slope:
            yield finding("steep-plane" if fit.moves_plan else "steep-plane/levels", slope=1e6 * slope)


def site_suits(fit: Assessed) -> Iterator[Finding]:
    """For a 3D model where `auto` would take `site`. At the control itself, the two look alike."""
    control, space = fit.require_control(), fit.fitting_space
    if fit.choice or fit.formula.model.dimension == 2 or not space.heights or space.name == "geocentric":
        return
    left_out = control.pairs.named(~control.used)
    usual = Settings(exclude=left_out, plan_only=fit.settings.plan_only, height_only=fit.settings.height_only)
    try:
        if choose_model(control.pairs, usual, control.used)[1] != "site":
            return
        site = solve(control.pairs, replace(usual, model="site", heights="use"))
    except DatumFitError:
        return
    if slope_beyond_geoid(site.components):
        return
    source = fit.adjustment.observations.source[fit.left_out.rows]
    source = np.vstack([source, (source + source.mean(axis=0)) / 2, source.mean(axis=0)])
    surface = run(inverted(space.source.to_space), source)
    points = run(
        inverted(space.source.to_surface), np.vstack([surface + np.array([0, 0, REACH * k]) for k in (-1, 1)])
    )
    ours, theirs = (space.target.forward(each.transformation.apply_unchecked(points)) for each in (fit, site))
    difference = float(np.linalg.norm(ours - theirs, axis=1).max())
    if difference > max(2 * math.hypot(*(error or 0.0 for error in fit.expected)), AGREEING / 2):
        yield finding("site-suits", (), {"model": "site"}, difference=length(difference), reach=length(REACH))


def level(fit: Assessed) -> Iterator[Finding]:
    if fit.level:
        yield finding("noisy-tilt", (), {"model": "site"}, shift=length(fit.shift_at_zero))

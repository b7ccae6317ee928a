"""What can go wrong in a fit of heights alone, and where one would suit."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...base.moments import spreads_of
from ...base.text import length
from ...crs.charts import Hull
from ...crs.pipelines import run
from ...estimation.tilt import NARROW, USUAL_SLOPE
from ...findings import Finding, finding
from ..assessed import Assessed
from .agreement import unless_tolerated

# Metres: three times what GNSS and levelling differ by; a geoid's bumps for each metre across; and the most.
NOISE, BUMPS, ROUGH = 0.06, 3e-6, 0.15
# Metres: positions that agree no better were not surveyed.
ROUGH_POSITIONS = 5.0
# Metres: more than a height datum is off its geoid.
LARGEST_OFFSET = 3.0


def geoid_side(fit: Assessed) -> Iterator[Finding]:
    """A grid on the wrong side doubles the geoid, which the offset and the plane then nearly take up."""
    space, control = fit.fitting_space, fit.require_control()
    sides = control.pairs.source, control.pairs.target
    if fit.moves_plan or bool(sides[0].system.geoid) == bool(sides[1].system.geoid):
        return
    source, target = (side.coordinates[control.used] for side in sides)
    given = target[:, 2] * sides[1].system.z_factor - source[:, 2] * sides[0].system.z_factor
    left = run(space.target.to_surface, target)[:, 2] - run(space.source.to_surface, source)[:, 2]
    here, without, there = (abs(float(np.median(each))) for each in (left, given, 2 * given - left))
    own, other = ("source", "target") if sides[0].system.geoid else ("target", "source")
    side = getattr(control.pairs, own)
    if min(without, there) < min(here / 5, LARGEST_OFFSET) and here > ROUGH * 3:
        moved = {f"{other}_geoid": side.system.geoid} if there < without else {}
        option = "--source-geoid" if other == "source" else "--target-geoid"
        key = "geoid-side/other" if moved else "geoid-side/needless"
        yield finding(
            key, (), {f"{own}_geoid": "", **moved}, name=side.name, offset=length(here), option=option
        )


def roughness(fit: Assessed) -> Iterator[Finding]:
    """With no plan to hold them against, any heights would agree with each other."""
    expected, test = fit.expected.vertical, fit.precision.global_test
    if fit.moves_plan or expected is None or (test and test.passed):
        return
    if expected < min(NOISE + BUMPS * Hull.of(fit.left_out.places.plan).diameter, ROUGH):
        return
    explained = (fit.outliers & fit.require_control().used).any() or (
        not fit.correction and fit.pattern.components
    )
    if not explained:
        control = fit.require_control()
        sizes = np.nan_to_num(np.abs(fit.errors[:, 2] if fit.correction else fit.tests.standardised[:, 2]))
        worst = [control.pairs.ids[int((sizes * control.used).argmax())]]
        yield unless_tolerated(fit, finding("heights-disagree/levels", worst, error=length(expected)))


def across_road(fit: Assessed) -> Iterator[Finding]:
    if fit.moves_plan or not fit.undetermined or fit.fitting_space.has_geoid or fit.dof < 2:
        return
    long, wide = spreads_of(fit.adjustment.observations.source[:, :2])
    if wide < NARROW * long:
        yield finding("collinear/levels", slope=1e6 * USUAL_SLOPE)


def height_suits(fit: Assessed) -> Iterator[Finding]:
    """For another model, where the two sides have the very same positions, or one has only rough ones."""
    control = fit.require_control()
    source, target = control.pairs.source, control.pairs.target
    if not (fit.moves_plan and fit.choice and fit.fitting_space.heights) or fit.looks_geocentric:
        return
    plan, height = fit.expected
    if plan and height and plan > max(ROUGH_POSITIONS, 10 * height) and not fit.outliers.any():
        yield finding("height-suits/rough", (), {"model": "height"})
    # The first rows nearly always settle it.
    if source.system.kind != "geocentric" and all(
        np.array_equal(source.coordinates[rows, :2], target.coordinates[rows, :2])
        and not np.array_equal(source.coordinates[rows], target.coordinates[rows])
        for rows in (slice(0, 3), control.used)
    ):
        yield finding("height-suits", (), {"model": "height"})

"""A fit that holds, in place of its control, the little that applying it asks of the control."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace

import numpy as np

from ..base.errors import InputError
from ..base.text import tr
from ..crs.charts import Chart, Hull
from ..crs.frames import east_north_up
from ..crs.pipelines import inverted, run
from ..findings import Finding
from ..fitting.solution import Control
from ..quality.coverage import Outlined, Reach
from ..quality.whereabouts import Whereabouts
from .fit import Fit


@dataclass(frozen=True, eq=False)
class Summary:
    """Each figure is of all the pairs."""

    reach: Reach
    #: The source and the target.
    sides: tuple[Whereabouts, Whereabouts]
    notes: tuple[Finding, ...]
    rms: float | None
    shift_at_zero: float

    @classmethod
    def of(cls, parts: Callable[[], Iterable[Fit]]) -> Summary:
        """Each of the `parts` is the fit with the next of its pairs. Only one is in memory at a time."""
        sides: list[Whereabouts] = []
        squares, count, used, centre, upwards = 0.0, 0, 0, np.zeros(3), np.zeros(3)
        for part in parts():
            control, frame = part.require_control(), part.fitting_space.source
            both = control.pairs.source, control.pairs.target
            sides = sides or [*map(Whereabouts.of, both)]
            sides = [side.including(own.coordinates) for side, own in zip(sides, both)]
            if not control.used.any():
                continue
            fit, source = part, part.adjustment.observations.source
            counted = control.observations.counts & control.used[:, None] & ~np.isnan(part.local_residuals)
            squares += float(np.square(part.local_residuals[counted]).sum())
            count, used = count + int(counted.any(axis=1).sum()), used + len(source)
            centre += source.sum(axis=0)
            upwards += east_north_up(run(inverted(frame.to_space), source))[:, 2].sum(axis=0)
        x, y, z = upwards
        chart = Chart.around(frame, np.degrees([[np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)), 0.0]]))
        corners, levels = [], []
        for part in (part for part in parts() if part.require_control().used.any()):
            places = chart.from_space(part.adjustment.observations.source)
            corners.append(Hull.of(places).corners)
            levels += [places[:, 2].min(), places[:, 2].max()]
        # Of the adjustment, the shift takes only the map and the centre.
        centred = replace(fit)
        vars(centred)["adjustment"] = replace(fit.adjustment, centre=centre / used)
        return cls(
            Reach.around(fit, chart, Hull.of(np.vstack(corners)), np.array(levels)),
            (sides[0], sides[1]),
            control.pairs.notes,
            math.sqrt(squares / count) if count else None,
            centred.shift_at_zero,
        )


@dataclass(frozen=True, eq=False)
class Summarised(Fit, Outlined):
    """It moves data, with the notes of the whole fit. It has no `control`, and so no statistics."""

    # Required, but it follows fields that have defaults.
    summary: Summary = field(default=None)  # type: ignore[assignment]

    @classmethod
    def with_summary(cls, fit: Fit, summary: Summary) -> Summarised:
        return cls(**{each.name: getattr(fit, each.name) for each in fields(fit)}, summary=summary)

    def __post_init__(self) -> None:
        vars(self).update(
            reach=self.summary.reach, rms=self.summary.rms, shift_at_zero=self.summary.shift_at_zero
        )

    def require_control(self) -> Control:
        raise InputError(tr("This needs the control points, and the fit was opened without them."))


def has_control(fit: Fit) -> bool:
    """Whether it was fitted, and not defined."""
    return fit.control is not None or isinstance(fit, Summarised)


def whereabouts(fit: Fit, inverse: bool) -> Whereabouts | None:
    """Of the side that the transformation starts from."""
    if isinstance(fit, Summarised):
        return fit.summary.sides[inverse]
    pairs = fit.control.pairs if fit.control else None
    return None if pairs is None else Whereabouts.of(pairs.target if inverse else pairs.source)


def pair_notes(fit: Fit) -> tuple[Finding, ...]:
    return fit.summary.notes if isinstance(fit, Summarised) else fit.require_control().pairs.notes


def undulated(fit: Fit) -> bool:
    """Whether either side had undulations added to its heights."""
    if isinstance(fit, Summarised):
        return any(side.control.undulated for side in fit.summary.sides)
    return fit.control is not None and (
        fit.control.pairs.source.undulated or fit.control.pairs.target.undulated
    )

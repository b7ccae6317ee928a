"""Fit every applicable model, or every method of one, and set the results side by side."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.errors import Cancelled, ControlError, DatumFitError, MirrorError
from ..base.text import length, listing, tr
from ..control.points import Pairs
from ..estimation.statistics import Rms
from ..fitting import registry
from ..fitting.settings import Settings
from ..fitting.solution import CONTROL, REJECTED
from ..quality.checks.agreement import misfit
from .arguments import prepare
from .fit import Fit, fit_pairs

# Other ways to write the Helmert transformation, which would only tie with it.
_EQUIVALENTS = ("bursa-wolf", "bursa-wolf-linear", "molodensky-badekas")


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    #: None where it cannot be fitted; `failure` says why.
    fit: Fit | None = None
    failure: str = ""
    #: For a method: the largest distance from the least-squares result at the control points, in metres.
    difference: float | None = None

    @property
    def leave_one_out(self) -> Rms:
        if self.fit is None:
            return Rms(None, None, None)
        return (
            self.fit.rms_of(CONTROL, self.fit.correction.errors)
            if self.fit.correction
            else self.fit.leave_one_out
        )


@dataclass(frozen=True, eq=False)
class Comparison:
    models: Sequence[Candidate]
    methods: Sequence[Candidate]
    #: The `name` of a candidate in `models`.
    recommended: str | None
    reason: str

    @property
    def best(self) -> Fit | None:
        """The recommended candidate's fit."""
        return next((c.fit for c in self.models if c.name == self.recommended), None)


def compare(
    source: Any,
    target: Any,
    *,
    source_crs: Any = None,
    target_crs: Any = None,
    ids: Sequence[str] | None = None,
    **options: Any,
) -> Comparison:
    """Takes the arguments of `fit`. `model` chooses whose methods are compared."""
    return compare_pairs(*prepare(source, target, source_crs, target_crs, ids, options))


def compare_pairs(pairs: Pairs, settings: Settings, cancelled: Callable[[], bool] = bool) -> Comparison:
    wanted = settings.model
    settings = replace(
        settings, method="least-squares", fixed={}, pivot=None, height_model="carry", correct=False
    )
    reference = _reference(pairs, settings)
    # All candidates must be judged on the same points.
    rejected = _rejected(pairs, settings, reference) if settings.robust else []
    settings = replace(settings, robust=False, exclude=(*settings.exclude, *rejected))
    heights = reference.fitting_space.heights

    def attempt(name: str, **changes: Any) -> Candidate:
        if cancelled():
            raise Cancelled(tr("Cancelled."))
        try:
            return Candidate(name, fit_pairs(pairs, replace(settings, **changes)))
        except DatumFitError as error:
            return Candidate(name, failure=str(error))

    spatial = heights or reference.space == "geocentric"
    models = []
    for model in (each for each in registry.MODELS.values() if each.moves_plan == reference.moves_plan):
        if not model.moves_plan:
            models += [attempt(f"height + {kind}", height_model=kind) for kind in ("offset", "plane")]
        elif model.dimension == 3 and spatial:
            models.append(attempt(model.name, model=model.name))
        elif model.levelled:
            if heights and not reference.looks_geocentric:
                models.append(attempt(model.name, model=model.name, space=_plane_space(settings)))
        elif model.dimension == 2 and not reference.looks_geocentric:
            models += [
                attempt(
                    f"{model.name} + {kind}" if heights else model.name,
                    model=model.name,
                    height_model=kind,
                    space=_plane_space(settings),
                )
                for kind in (("offset", "plane") if heights else ("carry",))
            ]
    usual = "site" if reference.model == "site" else None
    plain, _ = _recommend(models, usual)
    # A correction takes up what the extra parameters of an affine model did, so the similarity gets one too.
    bases = [(c.name, c.fit.settings) for c in models if c.fit and (c is plain or c.name == reference.model)]
    models += [
        attempt(
            f"{name} + correction", model=s.model, height_model=s.height_model, space=s.space, correct=True
        )
        for name, s in (bases if plain else ())
    ]
    best, reason = _recommend(models, usual)
    if rejected:
        reason += " " + tr("What the robust fit rejected is left out of all: {ids}.", ids=listing(rejected))

    model_name = wanted if len(registry.methods_for(wanted)) > 1 else "helmert"
    names = registry.methods_for(model_name) if heights and reference.moves_plan else []
    methods = [attempt(name, model=model_name, method=name) for name in names]
    return Comparison(
        models, [_with_difference(c, methods[0]) for c in methods], best.name if best else None, reason
    )


def _plane_space(settings: Settings) -> str:
    return "auto" if settings.space == "geocentric" else settings.space


def _reference(pairs: Pairs, settings: Settings) -> Fit:
    """The fit that settles heights. With very few points only a translation may be possible."""
    try:
        return fit_pairs(pairs, replace(settings, model="height" if settings.model == "height" else "auto"))
    except MirrorError:
        raise
    except ControlError:
        if settings.robust or settings.model == "height":
            raise
        return fit_pairs(pairs, replace(settings, model="translation"))


def _rejected(pairs: Pairs, settings: Settings, reference: Fit) -> list[str]:
    """A similarity judges the pairs, unless its own misfit is so large that it would hide blunders."""
    general = "affine12" if reference.formula.model.dimension == 3 else "affine2d"
    with suppress(ControlError):
        affine = fit_pairs(pairs, replace(settings, model=general)) if reference.moves_plan else reference
        if 3 * (affine.leave_one_out.total or np.inf) < (reference.leave_one_out.total or 0.0):
            reference = affine
    return pairs.named(reference.require_control().roles == REJECTED)


def _with_difference(candidate: Candidate, reference: Candidate) -> Candidate:
    if candidate.fit is None or reference.fit is None:
        return candidate
    used = reference.fit.require_control().used
    apart = (candidate.fit.local_residuals - reference.fit.local_residuals)[used]
    return replace(candidate, difference=float(np.sqrt(np.nansum(apart**2, axis=1)).max()))


def _squared_errors(fit: Fit) -> Array:
    control = fit.require_control()
    errors = fit.correction.errors if fit.correction else fit.reliability.leave_one_out
    return np.nansum((errors * control.observations.counts)[control.used] ** 2, axis=1)


def _complexity(fit: Fit, usual: str | None) -> tuple[bool, bool, int]:
    return fit.correction is not None, fit.model != usual, len(fit.adjustment.free)


def _explains_more(richer: Fit, simpler: Fit) -> bool:
    """The F test of the extra parameters, which sees what a handful of left-out points cannot."""
    extra = simpler.dof - richer.dof
    if richer.correction or simpler.correction or extra < 1 or not (richer.sigma0 and simpler.sigma0):
        return False
    gain = (simpler.sigma0**2 * simpler.dof - richer.sigma0**2 * richer.dof) / extra
    return bool(gain > richer.sigma0**2 * special.fdtri(extra, richer.dof, 0.999))


def _recommend(candidates: Sequence[Candidate], usual: str | None) -> tuple[Candidate | None, str]:
    """The simplest model whose leave-one-out errors are not clearly above any other's.

    On a site, the `usual` one comes first: at the control, one that tilts the plan or scales Z looks as good.
    """
    # Elsewhere, helmert2d with a height model stands for site.
    equivalents = _EQUIVALENTS if usual else (*_EQUIVALENTS, "site")
    judged = [
        (candidate, candidate.fit, _squared_errors(candidate.fit))
        for candidate in candidates
        if candidate.fit and candidate.leave_one_out.total is not None and candidate.name not in equivalents
    ]
    unjudged = any(candidate.fit and candidate.leave_one_out.total is None for candidate in candidates)
    # Of two points only a shift can be checked, which is no reason to recommend one that misses them.
    if not judged or (unjudged and all(any(misfit(fit)) for _, fit, _ in judged)):
        return None, tr("There are too few points to check any model by leaving one out.")
    leader, leader_fit, _ = min(judged, key=lambda entry: entry[2].mean())
    rounding = leader_fit.adjustment.observations.resolution**2

    def beaten(fit: Fit, errors: Array, rival: Fit, least: Array) -> bool:
        excess = errors - least
        if excess.mean() <= 0.05 * least.mean() + rounding:
            return False
        # A scale or slope that happens to be near nothing is no reason to leave the site calibration.
        if fit.model == usual and not (fit.correction or rival.correction) and rival.dof > fit.dof:
            return False
        if _explains_more(rival, fit):
            return True
        # By two standard errors of the paired differences, or by a factor of two in rms.
        return bool(
            excess.mean() > 2 * excess.std(ddof=1) / np.sqrt(len(excess)) or errors.mean() > 4 * least.mean()
        )

    # Not by the leader alone: on few points that is often a rich model, too erratic to beat anything clearly.
    standing = [entry for entry in judged if not any(beaten(*entry[1:], *rival[1:]) for rival in judged)]
    best = min(standing, key=lambda entry: (_complexity(entry[1], usual), entry[2].mean()))[0]
    rms = length(best.leave_one_out.total or 0.0)
    if best.name == usual:
        return best, tr(
            "{name} suits these two systems, and no model clearly beats it: it predicts left-out points to "
            "{rms} rms.",
            name=best.name,
            rms=rms,
        )
    if best is leader:
        return best, tr(
            "{name} predicts left-out points best ({rms} rms), and every simpler model is clearly beaten.",
            name=best.name,
            rms=rms,
        )
    return best, tr(
        "{name} is the simplest model that is not clearly beaten: it predicts left-out points to {rms} rms, "
        "against {least} for {leader}.",
        name=best.name,
        rms=rms,
        least=length(leader.leave_one_out.total or 0.0),
        leader=leader.name,
    )

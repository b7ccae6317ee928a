"""One pass from the dock's set-up to a fit. All but `reader` runs in the background."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Callable, Union

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeature

from ...core import load_fit
from ...core.base import files
from ...core.base.choices import ID_LISTS
from ...core.base.errors import Cancelled, DatumFitError, InputError
from ...core.base.text import tr
from ...core.control.points import Pairs
from ...core.crs.systems import System
from ...core.datafiles.progress import Feedback, stop_if_cancelled
from ...core.findings import Finding
from ...core.fitting import registry
from ...core.fitting.settings import Settings
from ...core.identification.answers import Identification
from ...core.quality.verdict import Verdict
from ...core.report import everyday, tables
from ...core.report.columns import Column
from ...core.results.fit import Fit, fit_pairs
from ...core.saved.format import MOST_BYTES
from ...layers.common.crs import definition
from ...layers.common.options import SIDES
from ...layers.common.sources import Features
from ...layers.control import sides
from ...layers.control.sides import Sides
from ...layers.maps.residuals import Residuals
from . import given_files, setup
from .given_files import is_saved_fit

#: A saved transformation from known parameters has no points, and is taken as it is.
Read = Union[Sides, Fit]
Reader = Callable[[Feedback], Read]


@dataclass(frozen=True, eq=False)
class Outcome:
    """As far as the work got: a failed fit still has its pairs, so that the user can mend their roles."""

    #: What the user has yet to choose.
    prompt: str = ""
    error: DatumFitError | None = None
    read: Read | None = None
    #: The pairs were made on the map.
    clicked: bool = False
    pairs: Pairs | None = None
    settings: Settings | None = None
    fit: Fit | None = None
    verdict: Verdict | None = None
    findings: list[Finding] = field(default_factory=list)
    #: The ids of the outliers that are still in the fit.
    flagged: list[str] = field(default_factory=list)
    columns: list[Column] = field(default_factory=list)
    residuals: Residuals | None = None
    features: list[QgsFeature] = field(default_factory=list)
    #: It comes a moment after the rest.
    advice: Identification = field(default_factory=Identification)

    @property
    def all_findings(self) -> list[Finding]:
        """The advice is the first of the notes."""
        grave = [found for found in self.findings if found.level != "note"]
        return [*grave, *self.advice.findings, *self.findings[len(grave) :]]

    def system(self, side: str) -> System | None:
        """As far as it is known."""
        if isinstance(self.read, Sides):
            return getattr(self.read, side).system
        return None if self.fit is None else getattr(self.fit.fitting_space, side).system


def reader(values: Mapping[str, Any]) -> Reader | str:
    """Takes its snapshots of the layers now. Text says what is still missing."""
    origin, layers = values["origin"], setup.layers(values)
    if origin == "file":
        return (
            (lambda _: _read_file(values))
            if values["file"]
            else tr(
                "Choose a saved fit, or one file with both systems: a table, a workbook, an ArcGIS link "
                "table, or a .points, .loc or .jxl file."
            )
        )
    if origin == "clicks":
        if not values["clicks"]:
            return tr(
                "With “Add pairs” on, click a point of the drawing or scan. Then click its target, type "
                "its coordinates, or pick it from a list."
            )
        crss = [definition(QgsCoordinateReferenceSystem(text)) for text in values["click_crs"]]
        return lambda _: sides.from_clicks(values["clicks"], crss, values)
    if origin == "links":
        if not layers:
            return tr("Choose a layer of lines, each drawn from a source point to its target.")
        links = Features.of(layers["source"], values["source_selected"])
        return lambda feedback: sides.from_links(links, values, feedback)
    if origin == "table":
        if not layers or not any(values[f"{side}_{axis}"] for side in SIDES for axis in "xz"):
            return tr(
                "Choose the table, and the fields that hold X and Y. One side may come from its geometry."
            )
        table = Features.of(layers["source"], values["source_selected"])
        return lambda feedback: sides.from_layers(
            table, table, {**values, "target_id": values["source_id"], "height_columns": False}, feedback
        )
    given = {**layers, **setup.files(values)}
    if len(given) < 2:
        return (
            tr("Now choose or drop the target: the same points in the system that you want.")
            if "source" in given
            else tr("Choose or drop the source: the points in the system that you have.")
        )
    source, target = (
        given[side] if isinstance(given[side], str) else Features.of(given[side], values[f"{side}_selected"])
        for side in SIDES
    )
    # What is read serves every model.
    return lambda feedback: sides.from_layers(source, target, {**values, "model": "auto"}, feedback)


class FileChanged(InputError):
    """The roles and options in the set-up were taken from another version of the file."""


def _digest(path: str) -> str:
    return hashlib.sha256(files.read_bytes(path, MOST_BYTES)).hexdigest()


def _read_file(values: Mapping[str, Any]) -> Read:
    if values["file_digest"] not in ("", _digest(values["file"])):
        raise FileChanged(tr("{path} has changed since it was opened here.", path=values["file"]))
    if not is_saved_fit(values["file"]):
        # The switches became roles when the file was chosen, and are the user's to change.
        return replace(sides.from_file(values["file"], values), roles={})
    fit = load_fit(values["file"])
    return sides.from_saved(fit, values) if fit.control else fit


def values_in(path: str) -> dict[str, Any]:
    """The options that a file brings along."""
    values = {**setup.fit_defaults(), "file": path, "file_digest": _digest(path)}
    if not is_saved_fit(path):
        try:
            roles = sides.links_in(path, values).roles
        except InputError:
            if not given_files.is_table(path):
                raise
            # The fit says why, and the options for sheets and columns may mend it.
            roles = {}
        return {**values, **{key: list(ids) for key, ids in roles.items()}}
    fit = load_fit(path)
    return {**values, **(sides.values_of(fit) if fit.control else {"model": fit.model})}


def fingerprint(fit: Fit) -> str:
    """Equal for fits that give the same coordinates."""
    way = fit.transformation
    figures = [f"{value:.6f}" for value in (*1e7 * way.affine.matrix.ravel(), *way.affine.shift)]
    shifts = f"{np.abs(way.grid.shifts).sum(dtype=float):.3f}" if way.grid else ""
    parts = figures, way.for_flat_data().source.steps, way.target.steps, shifts
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def compute(read: Reader, values: Mapping[str, Any], feedback: Feedback) -> Outcome:
    reached = Outcome(clicked=values["origin"] == "clicks")
    try:
        source = read(feedback)
        reached = replace(reached, read=source)
        if isinstance(source, Fit):
            return replace(reached, fit=source, verdict=source.verdict, findings=source.findings)
        # A point that was given a role may have been deleted or filtered out since.
        present = {*source.source.ids, *source.target.ids} if any(values[key] for key in ID_LISTS) else set()
        roles = {key: [name for name in values[key] if name in present] for key in ID_LISTS}
        pairs, settings = sides.pair_up(source, {**values, **roles})
        reached = replace(reached, pairs=pairs, settings=settings)
        model = registry.MODELS.get(settings.model)
        if reached.clicked and len(pairs) < (needed := model.minimum_pairs if model else 2):
            return replace(
                reached, prompt=tr("Go on: a fit needs {count} pairs, and more to check it.", count=needed)
            )
        stop_if_cancelled(feedback)
        fit = sides.untouched(source, values) or fit_pairs(pairs, settings)
        stop_if_cancelled(feedback)
        # Statistics are computed when first asked for, which must not be on the main thread.
        tables.accuracy(fit)
        residuals = Residuals(fit, brief=True)
        features = [feature for batch in residuals.batches(feedback) for feature in batch]
        columns, control = everyday.residual_columns(fit), fit.require_control()
        return replace(
            reached,
            fit=fit,
            verdict=fit.verdict,
            findings=fit.findings,
            flagged=list(control.pairs.named(fit.outliers & control.used)),
            columns=columns,
            residuals=residuals,
            features=features,
        )
    except Cancelled:
        raise
    except DatumFitError as error:
        return replace(reached, error=error)

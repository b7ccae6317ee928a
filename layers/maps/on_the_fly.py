"""Make a QGIS project draw the source side in the right place, without writing any data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsMapLayer,
    QgsProject,
)

from ...core.base.errors import CrsError, InputError, TransformError
from ...core.base.text import listing, tr
from ...core.crs import pipelines
from ...core.crs.systems import System
from ...core.datafiles.checks import for_data, require_input_crs
from ...core.exports.site_grids.derived_crs import input_as_crs
from ...core.identification.operations import Operation
from ...core.results.fit import Fit
from ...core.saved.saving import at_home
from ..common.crs import crs_of, definition, draw_by, is_site_grid, is_undefined, own_crs, system_of
from ..common.project_entries import note_drawn_crs


def require_drawable(fit: Fit) -> None:
    way = fit.transformation
    if way.heights_only:
        raise CrsError(tr("QGIS leaves Z as it is when it draws. Apply the transformation instead."))
    if way.output.kind == "local":
        raise CrsError(
            tr(
                "The target has no CRS, so QGIS cannot draw in it. Choose its CRS, or apply the "
                "transformation instead."
            )
        )
    if "geocentric" in (way.input.kind, way.output.kind):
        raise CrsError(tr("QGIS cannot draw geocentric coordinates. Apply the transformation instead."))


def needs_own_crs(fit: Fit) -> bool:
    """QGIS applies an operation only between two different CRSs."""
    way = fit.transformation
    return way.input.kind == "local" or way.input.same_plane(way.output)


def source_layers(project: QgsProject, fit: Fit) -> list[QgsMapLayer]:
    """Those that could be in the fit's source system."""
    found = []
    for layer in project.mapLayers().values():
        system = system_of(own_crs(layer)) if layer.isSpatial() else None
        source = for_data(fit, False, system or System()).transformation.input
        if system and ((system.kind == "local" and needs_own_crs(fit)) or system.same_plane(source)):
            found.append(layer)
    return found


def is_drawn_elsewhere(project: QgsProject, fit: Fit, layer: QgsMapLayer) -> bool:
    """Whether a fit has placed the layer, and by over a hundredth of its size from where this one would."""
    way, box = fit.transformation.for_flat_data(), layer.extent()
    if not is_site_grid(layer.crs()) or box.isNull() or way.output.kind in ("local", "geocentric"):
        return False
    corners = [(box.xMinimum(), box.yMinimum()), (box.xMaximum(), box.yMaximum())]
    drawing = QgsCoordinateTransform(layer.crs(), crs_of(way.output), project)
    try:
        drawn = np.array([[*drawing.transform(*corner)] for corner in corners])
        apart = np.abs(way.apply(corners)[:, :2] - drawn).max()
    except (QgsCsException, TransformError):
        return True
    return bool(apart > max(0.01 * np.ptp(drawn, axis=0).max(), 0.1 / way.output.metres[0]))


def use_in_project(project: QgsProject, fit: Fit, layers: Sequence[QgsMapLayer] = ()) -> list[str]:
    """`layers` are those on the source side, where a CRS alone does not tell them. Returns what was done."""
    # The user's cache would be a poor home for a file that the project needs.
    fit = at_home(fit, project.absoluteFilePath()) if project.absoluteFilePath() else fit
    # QGIS draws everything from Z = 0.
    way = fit.transformation.for_flat_data()
    require_drawable(fit)
    if needs_own_crs(fit) and not layers:
        raise InputError(
            tr("Choose the layers that are in the source system: their CRS does not tell them apart.")
        )
    for layer in layers:
        require_input_crs(way, layer.name(), system_of(own_crs(layer)))
    source = (
        QgsCoordinateReferenceSystem.fromWkt(input_as_crs(fit)) if needs_own_crs(fit) else crs_of(way.input)
    )
    target = crs_of(way.output)
    if not (source.isValid() and target.isValid()):
        raise CrsError(
            tr("This version of QGIS cannot hold the CRS that is needed. Apply the transformation instead.")
        )
    # Equal CRSs under other names, such as a compound one and its plane part, each need an operation.
    sources = [source]
    if not needs_own_crs(fit):
        for layer in source_layers(project, fit):
            layer.setCrs(own_crs(layer))
            sources.append(layer.crs())
    canvas = target if is_undefined(project.crs()) else project.crs()
    beyond = not system_of(canvas).same_plane(way.input) or needs_own_crs(fit)
    onward = _onward(target, canvas, project) if beyond else None
    context = _with_operations(project, sources, target, canvas, way.steps(), onward)
    for layer in layers or source_layers(project, fit):
        if layer.extent().isNull():
            continue
        if (
            onward
            and _reaches(layer, source, target, context)
            and not _reaches(layer, source, canvas, context)
        ):
            raise CrsError(
                tr(
                    "QGIS's way from the target to the project's CRS does not cover {name}. Give the "
                    "project the target's CRS.",
                    name=layer.name(),
                )
            )
    project.setTransformContext(context)
    for crs in sources if not needs_own_crs(fit) else ():
        note_drawn_crs(project, definition(crs))
    for layer in layers:
        if needs_own_crs(fit):
            draw_by(layer, source)
        elif layer.crs() not in sources:
            layer.setCrs(source)
        layer.triggerRepaint()
    project.setCrs(canvas)
    project.setDirty(True)
    notes = [
        tr(
            "The project now draws {source} through this transformation.",
            source=listing(layer.name() for layer in layers) or way.input.label,
        ),
        tr("If you change the project's CRS, use it in the project again. QGIS leaves Z as it is."),
    ]
    if way.grid:
        notes.append(tr("The correction is a file beside the saved project. Move or send them together."))
    for grid in way.geoid_names:
        notes.append(
            tr("The project needs {path}. To travel with it, that must be in its folder.", path=grid)
        )
    return notes


def use_published(project: QgsProject, fit: Fit, operation: Operation) -> list[str]:
    """In place of the fit, between its two CRSs. Returns what was done."""
    require_drawable(fit)
    way = fit.transformation
    sources = [crs_of(way.input), *(own_crs(layer) for layer in source_layers(project, fit))]
    target = crs_of(way.output)
    canvas = target if is_undefined(project.crs()) else project.crs()
    onward = None if system_of(canvas).same_plane(way.input) else _onward(target, canvas, project)
    steps = pipelines.from_text(operation.pipeline)
    project.setTransformContext(_with_operations(project, sources, target, canvas, steps, onward))
    project.setDirty(True)
    return [
        tr(
            "The project now takes {source} to {target} through {code} ({name}), also in QGIS's own "
            "“Reproject layer” and exports. “Apply to layers” still uses the fit.",
            source=way.input.label,
            target=way.output.label,
            code=operation.code,
            name=operation.name,
        )
    ]


def _with_operations(
    project: QgsProject,
    sources: Sequence[QgsCoordinateReferenceSystem],
    target: QgsCoordinateReferenceSystem,
    canvas: QgsCoordinateReferenceSystem,
    steps: pipelines.Steps,
    onward: pipelines.Steps | None,
) -> QgsCoordinateTransformContext:
    context = project.transformContext()
    for crs in sources:
        context.addCoordinateOperation(crs, target, pipelines.to_text(steps), False)
        if onward is not None:
            context.addCoordinateOperation(crs, canvas, pipelines.to_text((*steps, *onward)), False)
    return context


def _reaches(
    layer: QgsMapLayer,
    source: QgsCoordinateReferenceSystem,
    destination: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
) -> bool:
    """Outside a grid that the operation uses, QGIS would draw the layer's coordinates as they are."""
    try:
        QgsCoordinateTransform(source, destination, context).transform(layer.extent().center())
    except QgsCsException:
        return False
    return True


def _onward(
    target: QgsCoordinateReferenceSystem, canvas: QgsCoordinateReferenceSystem, project: QgsProject
) -> pipelines.Steps:
    """The way that QGIS takes from the target to the project's CRS, so that both sides meet there."""
    if target == canvas:
        return ()
    transform = QgsCoordinateTransform(target, canvas, project)
    text = transform.instantiatedCoordinateOperationDetails().proj
    if not transform.isValid() or not text:
        raise CrsError(
            tr("QGIS knows no way from the target to the project's CRS. Give the project the target's CRS.")
        )
    steps = pipelines.from_text(text)
    return (
        pipelines.inverted(steps)
        if project.transformContext().mustReverseCoordinateOperation(target, canvas)
        else steps
    )

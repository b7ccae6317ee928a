"""What a fit does over a whole area: its uncertainty as cells, and its correction as arrows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Callable

import numpy as np
from qgis.core import (
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFields,
    QgsFillSymbol,
    QgsGeometry,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPoint,
    QgsRectangle,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ...core.base.arrays import Array
from ...core.base.errors import InputError
from ...core.base.text import length, tr
from ...core.crs.charts import Chart, Hull
from ...core.crs.pipelines import inverted, run
from ...core.quality.coverage import Coverage
from ...core.quality.uncertainty import uncertainty
from ...core.report import arrows
from ...core.report.notation import signed
from ...core.results.fit import Fit
from ..common.compat import field
from ..vector.formats import Schema
from . import symbols
from .classes import classes
from .display import Display

CELLS = 60
_DIVERGING = ("#01665e", "#4fa79d", "#a8dbd3", "#dddddd", "#e6cf98", "#c2934a", "#8c510a")


@dataclass(frozen=True, eq=False)
class Surface:
    schema: Schema
    features: list[QgsFeature]
    style: Callable[[QgsVectorLayer], None]
    #: In metres.
    largest: float

    def batches(self) -> Iterator[list[QgsFeature]]:
        yield self.features


def _lattice(
    fit: Fit, display: Display, extent: QgsRectangle | None, cells: int
) -> tuple[Array, Array, Array, Array]:
    """Cell centres on the map and in the fitting space, how far outside the control, and a cell's size."""
    target = fit.adjustment.observations.target
    control = display.places(target)
    control = display.unwrapped(control, control[0])
    low, high = control.min(axis=0), control.max(axis=0)
    if extent is None:
        margin = 0.25 * (high - low) + 0.25 * (float((high - low).max()) or 1.0)
        low, high = low - margin, high + margin
    else:
        low, high = (
            np.array([extent.xMinimum(), extent.yMinimum()]),
            np.array([extent.xMaximum(), extent.yMaximum()]),
        )
    aspect = np.ones(2)
    if display.radians:
        pole = math.pi / 2 / display.radians
        low[1], high[1] = max(low[1], -pole), min(high[1], pole)
        aspect[0] = math.cos((low[1] + high[1]) / 2 * display.radians)
    if not (high > low).all():
        raise InputError(tr("The area is empty. Choose another extent."))
    sides = (high - low) * aspect
    counts = np.maximum(np.round(cells * sides / sides.max()), 1).astype(int)
    size = (high - low) / counts
    centres = low + size * (np.indices(counts).reshape(2, -1).T + 0.5)
    # At the height of the plane through the control, so that a slope does not count as extrapolation.
    frame = display.frame
    chart = Chart.around(frame, run(inverted(frame.to_space), target))
    on_chart = chart.from_space(target)
    hull = Hull.of(on_chart)
    with np.errstate(invalid="ignore"):
        plan = chart.from_coordinates(np.column_stack([centres, np.zeros(len(centres))]))[:, :2]
        points = chart.to_space(Coverage(chart, hull, on_chart).lift(plan))
    valid = np.isfinite(points).all(axis=1)
    if not valid.any():
        raise InputError(tr("The area lies outside what {crs} covers.", crs=frame.system.label))
    return centres[valid], points[valid], hull.distance(plan[valid]), size


def _features(columns: dict[str, Array], geometries: list[QgsGeometry]) -> tuple[QgsFields, list[QgsFeature]]:
    fields, features = QgsFields(), []
    for name in columns:
        fields.append(field(name, float))
    for geometry, values in zip(geometries, np.column_stack(list(columns.values())).tolist()):
        feature = QgsFeature(fields)
        feature.setGeometry(geometry)
        feature.setAttributes([value if math.isfinite(value) else None for value in values])
        features.append(feature)
    return fields, features


def uncertainty_map(fit: Fit, extent: QgsRectangle | None = None, cells: int = CELLS) -> Surface:
    """`extent` is in the CRS of `Display`. The default reaches well beyond the control."""
    display = Display.of(fit)
    centres, points, away, size = _lattice(fit, display, extent, cells)
    with np.errstate(invalid="ignore"):
        std = uncertainty(
            fit, fit.fitting_space.source.backward(fit.adjustment.affine.inverse().apply(points))
        )
    plan = np.hypot(std[:, 0], std[:, 1])
    shown = plan if fit.moves_plan else std[:, 2]
    if not np.isfinite(shown).any():
        raise InputError(tr("The area lies outside what {crs} covers.", crs=fit.transformation.input.label))
    boxes = [
        QgsGeometry.fromRect(QgsRectangle(*box))
        for box in np.hstack([centres - size / 2, centres + size / 2]).tolist()
    ]
    fields, features = _features(
        {"u_plan": plan, "u_x": std[:, 0], "u_y": std[:, 1], "u_z": std[:, 2]}, boxes
    )
    # Control along a road has no inside, so the nearest tenth of the cells always counts.
    legend = classes(shown, away <= np.quantile(away, 0.1))

    def style(layer: QgsVectorLayer) -> None:
        ranges = []
        for i, (lower, upper, caption) in enumerate(legend):
            # Purples, which leave the residuals' colours free. The outline hides the seams between cells.
            share = i / (len(legend) - 1) if len(legend) > 1 else 0.4
            colour = ",".join(
                f"{light + share * (dark - light):.0f}"
                for light, dark in zip((247, 245, 252), (106, 81, 163))
            )
            symbol = QgsFillSymbol.createSimple(
                {"color": colour, "outline_color": colour, "outline_width": "0"}
            )
            ranges.append(QgsRendererRange(lower, upper, symbol, caption))
        layer.setRenderer(QgsGraduatedSymbolRenderer("u_plan" if fit.moves_plan else "u_z", ranges))
        layer.setOpacity(0.75)

    name = (
        tr("Uncertainty in plan (standard deviation)")
        if fit.moves_plan
        else tr("Uncertainty in height (standard deviation)")
    )
    schema = Schema(name, fields, QgsWkbTypes.Type.Polygon, display.crs)
    return Surface(schema, features, style, float(np.nanmax(shown)))


def _style_heights(largest: float, size: Array, layer: QgsVectorLayer) -> None:
    """Brown where the correction raises heights, and green where it lowers them."""
    step = arrows.round_down(max(largest, 1e-4) / 2.5)
    limits = [-1e9, *(step * (i - 2.5) for i in range(6)), 1e9]
    # Filled cells read as a surface, and not as more points.
    corners = (f"translate($geometry, {x!r}, {y!r})" for x, y in np.outer([-0.5, 0.5], size).tolist())
    cell = f"bounds(make_line({', '.join(corners)}))"
    ranges = []
    for lower, upper, colour in zip(limits, limits[1:], _DIVERGING):
        low, high = (signed(1000 * each, 0 if step > 0.001 else 2) for each in (lower, upper))
        caption = tr("below {high} mm") if lower < limits[1] else tr("{low} to {high} mm")
        caption = (tr("above {low} mm") if upper > limits[-2] else caption).format(low=low, high=high)
        look = {"color": colour, "outline_color": colour, "outline_width": "0"}
        symbol = symbols.legend_only({**look, "name": "square", "size": "3.5"}, "shift_plan")
        symbol.appendSymbolLayer(symbols.generated(cell, QgsFillSymbol.createSimple(look)))
        ranges.append(QgsRendererRange(lower, upper, symbol, caption))
    layer.setRenderer(QgsGraduatedSymbolRenderer("shift_z", ranges[::-1]))
    layer.setOpacity(0.6)


def correction_field(fit: Fit, extent: QgsRectangle | None = None, cells: int = 30) -> Surface:
    if fit.correction is None:
        raise InputError(tr("This transformation has no correction. Fit it with “Correct distortion”."))
    display, grid = Display.of(fit), fit.correction.grid
    centres, points, _, size = _lattice(fit, display, extent, cells)
    ends = grid.chart.from_space(points)
    shifts = grid.chart.to_space(ends + grid.shift_at(ends)) - points
    axes = display.frame.local_axes(points)
    shifts = shifts if axes is None else np.einsum("nij,nj->ni", axes, shifts)
    shifts[:, :2] *= fit.moves_plan
    plan, vectors = np.linalg.norm(shifts[:, :2], axis=1), display.vectors(points, shifts)
    columns = {"shift_plan": plan, **{f"shift_{axis}": values for axis, values in zip("xyz", shifts.T)}}
    columns.update(map_dx=vectors[:, 0], map_dy=vectors[:, 1])
    fields, features = _features(columns, [QgsGeometry(QgsPoint(x, y)) for x, y in centres.tolist()])
    if not fit.moves_plan:
        largest = float(np.abs(shifts[:, 2]).max())
        name = tr("Correction in height (up to {size})", size=length(largest))
        schema = Schema(name, fields, QgsWkbTypes.Type.Point, display.crs)
        return Surface(schema, features, partial(_style_heights, largest, size), largest)
    longest = float(np.nanmax(np.linalg.norm(vectors, axis=1)))
    exaggeration = arrows.round_down(2.5 * float(size[1]) / longest) if longest else 1.0

    def style(layer: QgsVectorLayer) -> None:
        QgsExpressionContextUtils.setLayerVariable(layer, symbols.EXAGGERATION, exaggeration)
        factor = symbols.factor(exaggeration)
        tip = symbols.offset_point(
            "$geometry", f'"map_dx" * {factor}', f'"map_dy" * {factor}', display.radians
        )
        symbol = QgsMarkerSymbol.createSimple({"size": "0.6", "color": "#6a51a3", "outline_style": "no"})
        # A head on no shaft would point anywhere.
        shaft = f'if("shift_plan" > {plan.max() / 20:.9f}, make_line($geometry, {tip}), NULL)'
        symbol.appendSymbolLayer(
            symbols.generated(shaft, symbols.arrow("#6a51a3", 0.2, f'"shift_plan" * {factor}'))
        )
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))

    name = tr(
        "Correction (up to {size}, drawn × {factor:,.0f})", size=length(plan.max()), factor=exaggeration
    )
    return Surface(
        Schema(name, fields, QgsWkbTypes.Type.Point, display.crs), features, style, float(plan.max())
    )

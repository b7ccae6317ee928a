"""The report's pictures, as inline SVG."""

from __future__ import annotations

import math
from html import escape

import numpy as np

from ..base.arrays import Array
from ..base.text import shorten, tr
from ..crs.charts import Chart
from ..crs.frames import east_north_up_at
from ..crs.pipelines import inverted, run
from ..fitting.solution import EXCLUDED
from ..results.fit import Fit
from . import arrows, labels
from .columns import axis_names, norms, status_names, statuses

# Okabe and Ito's colours, in the order of `status_names`. Each status has a shape of its own too.
COLOURS = ("#0072b2", "#009e73", "#777777", "#cc79a7", "#d55e00")
_SHAPES = (
    '<circle r="3.5"/>',
    '<path d="M-3.5-3.5h7v7h-7z"/>',
    '<circle r="3.5" fill="#fff"/>',
    '<path d="M-4-4l8 8m0-8l-8 8" stroke-width="2"/>',
    '<path d="M0-5.5l5 9h-10z"/>',
)
HEIGHT_COLOUR = "#e69f00"
# The map and its caption fit one printed page.
WIDTH, TALLEST = 720, 760
MOST_DRAWN = 2000
MOST_LABELS = 60


def _svg(width: int, height: int, title: str, parts: list[str]) -> str:
    return (
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'
    )


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _line(x1: float, y1: float, x2: float, y2: float, colour: str = "#bbb", width: float = 1) -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{colour}" stroke-width="{width}"/>'


def _marker(x: float, y: float, status: int, size: float = 1) -> str:
    colour = COLOURS[status]
    return (
        f'<g transform="translate({x:.1f} {y:.1f}) scale({size})" fill="{colour}" stroke="{colour}">'
        f"{_SHAPES[status]}</g>"
    )


def _arrow(x: float, y: float, dx: float, dy: float, colour: str) -> str:
    size, angle = math.hypot(dx, dy), math.degrees(math.atan2(dy, dx))
    # A blunder's arrow leaves the picture; its length in the file need not.
    size = min(size, 2000)
    head = min(7.0, size / 2)
    return (
        f'<path transform="translate({x:.1f} {y:.1f}) rotate({angle:.1f})" stroke="{colour}" fill="{colour}" '
        f'stroke-width="1.3" d="M0 0H{size - head:.1f}v{-head / 3:.1f}L{size:.1f} 0'
        f'l{-head:.1f} {head / 3:.1f}V0"/>'
    )


def _drawn(fit: Fit) -> Array:
    """Every pair that has a residual; of too many, a sample and the flagged ones."""
    rows = np.flatnonzero(np.isfinite(fit.errors[:, 0]))
    if len(rows) <= MOST_DRAWN:
        return rows
    sample = np.random.default_rng(0).choice(rows, MOST_DRAWN, replace=False)
    return np.union1d(sample, rows[fit.outliers[rows]][:MOST_DRAWN])


def _round_length(metres: float) -> str:
    """For a legend, whose figures are exact.

    >>> _round_length(200_000), _round_length(1), _round_length(0.0005)
    ('200 km', '1 m', '0.5 mm')
    """
    unit, factor = ("km", 1e-3) if metres >= 1000 else ("m", 1.0) if metres >= 1 else ("mm", 1e3)
    return f"{metres * factor:g} {unit}"


def _horizon(fit: Fit) -> Array:
    """Rows east, north, up for X, Y, Z without a CRS, which would otherwise be seen from above the pole."""
    if not fit.looks_geocentric:
        return np.eye(3)
    return east_north_up_at(fit.adjustment.affine.apply(fit.adjustment.centre)[None])[0]


def _axis_names(fit: Fit) -> tuple[str, ...]:
    return (tr("E"), tr("N"), tr("U")) if fit.looks_geocentric else axis_names(fit)


def _places_and_errors(fit: Fit, rows: Array) -> tuple[Array, Array]:
    """(n, 2) on a flat map, and (n, 3) along its axes and upwards."""
    control, frame = fit.require_control(), fit.fitting_space.target
    target, errors = control.observations.target, np.nan_to_num(fit.errors)
    if fit.looks_geocentric:
        return target[rows] @ _horizon(fit)[:2].T, errors[rows] @ _horizon(fit).T
    chart = Chart.around(frame, run(inverted(frame.to_space), target[control.used]))
    places = chart.from_space(target[rows])[:, :2]
    back = target - control.observations.from_local(errors * [1, 1, 0])
    return places, np.column_stack([places - chart.from_space(back[rows])[:, :2], errors[rows, 2]])


def _frame(places: Array, tips: Array, extent: float) -> tuple[Array, float, int]:
    """The map's middle, its pixels to a metre, and its height. Only a blunder's arrow may leave it."""
    low, high = places.min(axis=0), places.max(axis=0)
    shown = np.vstack([places, np.clip(tips, low - extent / 4, high + extent / 4)])
    span = np.maximum(np.ptp(shown, axis=0), extent / 100)
    margins = np.array([150, 50])
    scale = float(((np.array([WIDTH, TALLEST]) - margins) / span).min())
    return (shown.min(axis=0) + shown.max(axis=0)) / 2, scale, max(int(span[1] * scale + margins[1]), 260)


def _labels(fit: Fit, rows: Array, pixels: Array, strokes: Array, height: int) -> list[str]:
    """Outliers choose first; in a crowd, only they are named. `strokes` is (2, n, 2): arrows and bars."""
    flagged, size = fit.outliers[rows], np.array([WIDTH, height])
    named = np.argsort(~flagged, kind="stable") if len(rows) <= MOST_LABELS else np.flatnonzero(flagged)
    named = named[((pixels[named] >= 0) & (pixels[named] <= size)).all(axis=1)][:MOST_LABELS]
    along = np.linspace(0, 1, 13)[1:, None, None, None] * strokes[:, named]
    ink = (pixels[named] + along)[np.linalg.norm(along, axis=-1) > 3]
    texts = [shorten(fit.require_control().pairs.ids[row], 18) for row in rows[named].tolist()]
    placed = labels.place(texts, pixels[named], pixels, ink, size)
    return [
        *(_line(*label.leader, colour="#777", width=0.6) for label in placed if label.leader),
        *(_text(label.x, label.y + 4, label.text, "middle") for label in placed),
    ]


def residual_map(fit: Fit) -> str:
    rows = _drawn(fit)
    status, (places, errors) = statuses(fit)[rows], _places_and_errors(fit, rows)
    framed = status != EXCLUDED if (status != EXCLUDED).any() else slice(None)
    extent = float(np.ptp(places[framed], axis=0).max()) or 1.0
    size = arrows.typical(fit, norms(fit.errors))
    factor = arrows.exaggeration(size, extent, len(rows))
    vectors = factor * np.stack([errors[:, :2], errors[:, 2:] * [0, 1]])
    middle, scale, height = _frame(places[framed], (places + vectors)[:, framed].reshape(-1, 2), extent)
    pixels = (places - middle) * scale * [1, -1] + [WIDTH / 2, height / 2]
    strokes, sparse = vectors * scale * [1, -1], len(rows) < 300

    # In layers, so that no bar hides an arrow and nothing hides a label.
    at, colours = pixels.tolist(), [COLOURS[kind] for kind in status]
    parts = [
        _line(x, y, x, y + rise, HEIGHT_COLOUR, 4 if sparse else 2)
        for (x, y), rise in zip(at, np.clip(strokes[1, :, 1], -2000, 2000).tolist())
        if rise
    ]
    parts += [_arrow(x, y, dx, dy, colour) for (x, y), (dx, dy), colour in zip(at, strokes[0], colours)]
    parts += [_marker(x, y, kind, 1 if sparse else 0.5) for (x, y), kind in zip(at, status)]
    parts += _labels(fit, rows, pixels, strokes, height)
    parts = [
        f'<svg width="{WIDTH}" height="{height}">{"".join(parts)}</svg>',
        f'<rect x=".5" y=".5" width="{WIDTH - 1}" height="{height - 1}" fill="none" stroke="#bbb"/>',
        *_scales(size, factor, scale, height + 22),
        *_key(fit, np.unique(status).tolist(), height + 44),
    ]
    return _svg(WIDTH, height + 58, tr("Residual map"), parts)


def _scales(size: float, factor: float, scale: float, y: float) -> list[str]:
    reference, bar = arrows.round_down(min(size * 1.5, 250 / factor / scale)), arrows.round_down(130 / scale)
    reach = reference * factor * scale
    residual = tr("residual of {size}, drawn × {factor:,.0f}", size=_round_length(reference), factor=factor)
    ground = tr("{distance} on the ground", distance=_round_length(bar))
    return [
        _arrow(4, y, reach, 0, "#222"),
        _text(reach + 12, y + 4, residual),
        _line(WIDTH - 4 - bar * scale, y, WIDTH - 4, y, "#222", 3),
        _text(WIDTH - 12 - bar * scale, y + 4, ground, "end"),
    ]


def _key(fit: Fit, kinds: list[int], y: float) -> list[str]:
    parts, x = [], 8.0
    for kind in kinds:
        name = status_names()[kind]
        parts += [_marker(x, y, kind), _text(x + 10, y + 4, name)]
        x += labels.width_of(name) + 24
    if fit.fitting_space.heights:
        legend = tr("v{axis}, at the same scale: upwards if the target is higher", axis=_axis_names(fit)[2])
        parts += [_line(x, y - 6, x, y + 6, HEIGHT_COLOUR, 4), _text(x + 10, y + 4, legend)]
    return parts


def scatter(fit: Fit) -> str:
    """The plan residuals about zero, which shows a bias or a preferred direction."""
    rows, status, names = _drawn(fit), statuses(fit), _axis_names(fit)
    errors = np.nan_to_num(fit.errors) @ _horizon(fit)[:2].T
    lengths = norms(errors)
    reach = max(float(lengths[fit.require_control().used].max()), arrows.typical(fit, lengths))
    ring, scale, middle = arrows.round_down(reach), 115 / reach, 150
    parts = [_line(25, middle, 275, middle), _line(middle, 25, middle, 275)]
    parts += [_text(279, middle + 4, f"v{names[0]}"), _text(middle, 19, f"v{names[1]}", "middle")]
    parts.append(f'<circle cx="{middle}" cy="{middle}" r="{ring * scale:.1f}" fill="none" stroke="#bbb"/>')
    for row in rows[lengths[rows] <= 1.1 * reach].tolist():
        x, y = errors[row] * scale
        parts.append(_marker(middle + x, middle - y, status[row], 0.8 if len(rows) < 300 else 0.3))
    parts.append(_text(middle, 294, tr("The circle's radius is {size}", size=_round_length(ring)), "middle"))
    return _svg(300, 300, tr("Residuals in plan"), parts)


def histogram(fit: Fit) -> str:
    """Standardised residuals against the normal curve; the outer bars gather all beyond them."""
    values = fit.tests.standardised[np.isfinite(fit.tests.standardised)]
    if not len(values):
        return ""
    counts, edges = np.histogram(np.clip(values, -3.99, 3.99), 16 if len(values) > 60 else 8, (-4, 4))
    at = np.linspace(-4, 4, 81)
    normal = len(values) * (edges[1] - edges[0]) * np.exp(-(at**2) / 2) / math.sqrt(2 * math.pi)
    scale, bar = 225 / max(counts.max(), normal.max()), 260 / len(counts)
    parts = [
        f'<rect x="{20 + i * bar:.1f}" y="{255 - count * scale:.1f}" width="{bar - 1:.1f}" '
        f'height="{count * scale:.1f}" fill="#8fc1e0"/>'
        for i, count in enumerate(counts.tolist())
    ]
    curve = " ".join(f"{150 + x * 32.5:.1f},{255 - y * scale:.1f}" for x, y in zip(at, normal))
    parts += [f'<polyline points="{curve}" fill="none" stroke="#222"/>', _line(20, 255, 280, 255)]
    parts += [_text(150 + x * 32.5, 270, str(x).replace("-", "−"), "middle") for x in range(-4, 5, 2)]
    parts.append(_text(150, 294, tr("{count} components, and the normal curve", count=len(values)), "middle"))
    return _svg(300, 300, tr("Standardised residuals"), parts)

"""The report's pictures, as inline SVG."""

from __future__ import annotations

import math
from html import escape

import numpy as np

from ..arrays import Array
from ..charts import Chart
from ..pipelines import inverted, run
from ..result import Fit
from ..text import length, shorten, tr
from . import arrows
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
    return f'<g transform="translate({x:.1f} {y:.1f}) scale({size})" fill="{colour}" stroke="{colour}">{_SHAPES[status]}</g>'


def _arrow(x: float, y: float, dx: float, dy: float, colour: str) -> str:
    size, angle = math.hypot(dx, dy), math.degrees(math.atan2(dy, dx))
    # A blunder's arrow leaves the picture; its length in the file need not.
    size = min(size, 2000)
    head = min(7.0, size / 2)
    return (
        f'<path transform="translate({x:.1f} {y:.1f}) rotate({angle:.1f})" stroke="{colour}" fill="{colour}" '
        f'stroke-width="1.3" d="M0 0H{size - head:.1f}v{-head / 3:.1f}L{size:.1f} 0l{-head:.1f} {head / 3:.1f}V0"/>'
    )


def _drawn(fit: Fit) -> Array:
    """Every pair that has a residual; of too many, a sample and the flagged ones."""
    rows = np.flatnonzero(np.isfinite(fit.errors[:, 0]))
    if len(rows) <= MOST_DRAWN:
        return rows
    sample = np.random.default_rng(0).choice(rows, MOST_DRAWN, replace=False)
    return np.union1d(sample, rows[fit.outliers[rows]][:MOST_DRAWN])


def residual_map(fit: Fit) -> str:
    control, frame, rows = fit.require_control(), fit.fitting_space.target, _drawn(fit)
    observations, status = control.observations, statuses(fit)
    chart = Chart.around(frame, run(inverted(frame.to_space), observations.target[control.used]))
    places = chart.from_space(observations.target[rows])[:, :2]
    back = observations.target - observations.from_local(np.nan_to_num(fit.errors) * [1, 1, 0])
    vectors = places - chart.from_space(back[rows])[:, :2]
    framed = places[status[rows] != 2] if (status[rows] != 2).any() else places
    low, high = framed.min(axis=0), framed.max(axis=0)
    extent = float((high - low).max()) or 1.0
    width, height = 720, int(np.clip(720 * (high - low)[1] / ((high - low)[0] or extent), 320, 640))
    scale = float(
        min((np.array([width - 190, height - 130]) / np.maximum(high - low, extent / 100)).tolist())
    )
    pixels = (places - (low + high) / 2) * scale * [1, -1] + [width / 2 - 15, height / 2]
    size = arrows.typical(fit, norms(fit.errors))
    factor = arrows.exaggeration(size, extent, len(rows))

    parts = []
    for row, (x, y), (dx, dy) in zip(rows.tolist(), pixels.tolist(), (vectors * factor * scale).tolist()):
        up = float(np.clip(np.nan_to_num(fit.errors[row, 2]) * factor * scale, -2000, 2000))
        if up:
            parts.append(_line(x, y, x, y - up, "#e69f00", 4 if len(rows) < 300 else 2))
        parts += [
            _arrow(x, y, dx, -dy, COLOURS[status[row]]),
            _marker(x, y, status[row], 1 if len(rows) < 300 else 0.5),
        ]
        if len(rows) <= MOST_LABELS or (fit.outliers[row] and fit.outliers.sum() <= MOST_LABELS):
            label = shorten(control.pairs.ids[row], 18)
            parts.append(_text(x + (7 if dx < 0 else -7), y + 4, label, "start" if dx < 0 else "end"))
    parts = [f'<svg width="{width}" height="{height}">{"".join(parts)}</svg>']
    parts.append(f'<rect x=".5" y=".5" width="{width - 1}" height="{height - 1}" fill="none" stroke="#bbb"/>')

    reference, bar, y = arrows.round_down(size * 1.5), arrows.round_down(130 / scale), height + 22
    reach = reference * factor * scale
    parts += [
        _arrow(4, y, min(reach, 300), 0, "#222"),
        _text(
            min(reach, 300) + 12,
            y + 4,
            tr(
                "residual of {size}, drawn × {factor:,.0f}",
                size=length(reference if reach <= 300 else 300 / factor / scale),
                factor=factor,
            ),
        ),
        _line(width - 4 - bar * scale, y, width - 4, y, "#222", 3),
        _text(width - 12 - bar * scale, y + 4, tr("{distance} on the ground", distance=length(bar)), "end"),
    ]
    x = 8.0
    for kind in np.unique(status[rows]).tolist():
        parts += [_marker(x, y + 22, kind), _text(x + 10, y + 26, status_names()[kind])]
        x += 85
    if fit.fitting_space.heights:
        legend = tr("v{axis}, at the same scale: upwards if the target is higher", axis=axis_names(fit)[2])
        parts += [_line(x, y + 16, x, y + 28, "#e69f00", 4), _text(x + 10, y + 26, legend)]
    return _svg(width, height + 58, tr("Residual map"), parts)


def scatter(fit: Fit) -> str:
    """The plan residuals about zero, which shows a bias or a preferred direction."""
    rows, status, names = _drawn(fit), statuses(fit), axis_names(fit)
    lengths = norms(fit.errors[:, :2])
    reach = max(float(lengths[fit.require_control().used].max()), arrows.typical(fit, lengths))
    ring, scale, middle = arrows.round_down(reach), 115 / reach, 150
    parts = [_line(25, middle, 275, middle), _line(middle, 25, middle, 275)]
    parts += [_text(279, middle + 4, f"v{names[0]}"), _text(middle, 19, f"v{names[1]}", "middle")]
    parts.append(f'<circle cx="{middle}" cy="{middle}" r="{ring * scale:.1f}" fill="none" stroke="#bbb"/>')
    for row in rows[lengths[rows] <= 1.1 * reach].tolist():
        x, y = fit.errors[row, :2] * scale
        parts.append(_marker(middle + x, middle - y, status[row], 0.8 if len(rows) < 300 else 0.3))
    parts.append(_text(middle, 294, tr("Circle: {size}", size=length(ring)), "middle"))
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

"""The report's pictures, in the part of SVG that Qt draws too: no nested pictures and no clipping."""

from __future__ import annotations

import math
import re
from html import escape, unescape

import numpy as np

from ..base.arrays import Array
from ..base.text import round_length, shorten, tr
from ..fitting.solution import EXCLUDED
from ..results.fit import Fit
from . import arrows, labels, orientation
from .columns import norms, status_names, statuses
from .everyday import axis_titles
from .plain import printable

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
WIDTH, TALLEST, LETTERS = 720, 800, 11
# Below the map, for its scales and its key.
LEGEND = 54
# The north arrow's middle, in the margin that `_frame` keeps free.
_NORTH = WIDTH - 34, 36
MOST_DRAWN = 2000
MOST_LABELS = 60


def _svg(width: int, height: int, title: str, parts: list[str]) -> str:
    return (
        f'<svg viewBox="0 0 {width} {height}" role="img" aria-label="{escape(title)}">'
        f'<g font-size="{LETTERS}" fill="#222">{"".join(parts)}</g></svg>'
    )


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(printable(text))}</text>'


def apart(svg: str) -> tuple[str, list[tuple[float, float, str, str]]]:
    """A picture without its words, and the x, y, anchor and text of each."""
    pattern = r'<text x="(.+?)" y="(.+?)" text-anchor="(.+?)">(.*?)</text>'
    words = [(float(x), float(y), anchor, unescape(text)) for x, y, anchor, text in re.findall(pattern, svg)]
    return re.sub(pattern, "", svg), words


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


def _frame(places: Array, tips: Array, extent: float, tallest: int) -> tuple[Array, float, int]:
    """The map's middle, its pixels to a metre, and its height. Only a blunder's arrow may leave it."""
    low, high = places.min(axis=0), places.max(axis=0)
    shown = np.vstack([places, np.clip(tips, low - extent / 4, high + extent / 4)])
    span = np.maximum(np.ptp(shown, axis=0), extent / 100)
    margins = np.array([150, 40])
    scale = float(((np.array([WIDTH, tallest]) - margins) / span).min())
    height = min(max(round(span[1] * scale + margins[1]), 260), tallest)
    return (shown.min(axis=0) + shown.max(axis=0)) / 2, scale, height


def _shares_inside(pixels: Array, strokes: Array, size: Array) -> Array:
    """(2, n): how much of each stroke lies within the frame."""
    room = np.where(strokes > 0, size - pixels, pixels)
    return np.minimum((room / np.maximum(np.abs(strokes), 1e-9)).min(axis=-1), 1.0)


def _north_arrow(fit: Fit) -> list[str]:
    north, (x, y) = orientation.north(fit), _NORTH
    dx, dy = math.sin(math.radians(north.bearing)), -math.cos(math.radians(north.bearing))
    corners = " ".join(
        f"{x + ahead * dx - aside * dy:.1f},{y + ahead * dy + aside * dx:.1f}"
        for ahead, aside in ((14, 0), (-14, 7), (-8, 0), (-14, -7))
    )
    return [f'<polygon points="{corners}"/>', _text(x + 23 * dx, y + 23 * dy + 4, north.label, "middle")]


def _labels(fit: Fit, rows: Array, pixels: Array, strokes: Array, height: int) -> list[str]:
    """Outliers choose first; in a crowd, only they are named. `strokes` is (2, n, 2): arrows and bars."""
    flagged, size = fit.outliers[rows], np.array([WIDTH, height])
    named = np.argsort(~flagged, kind="stable") if len(rows) <= MOST_LABELS else np.flatnonzero(flagged)
    named = named[:MOST_LABELS]
    along = np.linspace(0, 1, 13)[1:, None, None, None] * strokes[:, named]
    ink = (pixels[named] + along)[np.linalg.norm(along, axis=-1) > 3]
    texts = [shorten(fit.require_control().pairs.ids[row], 18) for row in rows[named].tolist()]
    north = _NORTH + np.mgrid[-20:21:10, -30:21:10].reshape(2, -1).T
    placed = labels.place(texts, pixels[named], np.vstack([pixels, north]), ink, size)
    return [
        *(_line(*label.leader, colour="#777", width=0.6) for label in placed if label.leader),
        *(_text(label.x, label.y + 4, label.text, "middle") for label in placed),
    ]


def residual_map(fit: Fit, tallest: int = TALLEST) -> str:
    """`tallest` is in pixels, with the legend."""
    rows = _drawn(fit)
    status, (places, errors) = statuses(fit)[rows], orientation.places_and_errors(fit, rows)
    framed = status != EXCLUDED if (status != EXCLUDED).any() else slice(None)
    extent = float(np.ptp(places[framed], axis=0).max()) or 1.0
    size = arrows.typical(fit, norms(fit.errors))
    factor = arrows.exaggeration(size, extent, len(rows))
    vectors = factor * np.stack([errors[:, :2], errors[:, 2:] * [0, 1]])
    tips = (places + vectors)[:, framed].reshape(-1, 2)
    middle, scale, height = _frame(places[framed], tips, extent, tallest - LEGEND)
    corner = np.array([WIDTH, height])
    pixels = (places - middle) * scale * [1, -1] + corner / 2
    # An excluded point may lie anywhere.
    seen = ((pixels >= 0) & (pixels <= corner)).all(axis=1)
    rows, status, pixels, strokes = rows[seen], status[seen], pixels[seen], vectors[:, seen] * scale * [1, -1]
    shares, sparse = _shares_inside(pixels, strokes, corner), len(rows) < 300
    strokes = strokes * shares[..., None]

    # In layers, so that no bar hides an arrow and nothing hides a label.
    at = pixels.tolist()
    parts = [
        _line(x, y, x, y + rise, HEIGHT_COLOUR, 4 if sparse else 2)
        for (x, y), rise in zip(at, strokes[1, :, 1].tolist())
        if rise
    ]
    # An arrow that the frame cuts off has no head, which would pass for its end.
    parts += [
        _arrow(x, y, dx, dy, COLOURS[kind]) if whole else _line(x, y, x + dx, y + dy, COLOURS[kind], 1.3)
        for (x, y), (dx, dy), kind, whole in zip(at, strokes[0], status, shares[0] == 1)
        if fit.moves_plan
    ]
    parts += [_marker(x, y, kind, 1 if sparse else 0.5) for (x, y), kind in zip(at, status)]
    parts += [
        *_labels(fit, rows, pixels, strokes, height),
        f'<rect x=".5" y=".5" width="{WIDTH - 1}" height="{height - 1}" fill="none" stroke="#bbb"/>',
        *_north_arrow(fit),
        *_scales(fit, size, factor, scale, height + 18),
        *_key(fit, np.unique(status).tolist(), height + 40),
    ]
    return _svg(WIDTH, height + LEGEND, tr("Residual map"), parts)


def _scales(fit: Fit, size: float, factor: float, scale: float, y: float) -> list[str]:
    reference, bar = arrows.round_down(min(size * 1.5, 250 / factor / scale)), arrows.round_down(130 / scale)
    reach = reference * factor * scale
    residual = tr("residual of {size}, drawn × {factor:,.0f}", size=round_length(reference), factor=factor)
    # A grid's metre may be far from the ground's, as Web Mercator's is.
    on_grid = fit.fitting_space.target.system.kind == "projected" and fit.space != "geocentric"
    ground = f"{round_length(bar)} {tr('on the grid') if on_grid else tr('on the ground')}"
    return [
        _arrow(4, y, reach, 0, "#222") if fit.moves_plan else _line(4, y, 4 + reach, y, HEIGHT_COLOUR, 4),
        _text(reach + 12, y + 4, residual),
        _line(WIDTH - 4 - bar * scale, y, WIDTH - 4, y, "#222", 3),
        *(_line(x, y - 5, x, y + 5, "#222") for x in (WIDTH - 4 - bar * scale, WIDTH - 4)),
        _text(WIDTH - 12 - bar * scale, y + 4, ground, "end"),
    ]


def _key(fit: Fit, kinds: list[int], y: float) -> list[str]:
    parts, x = [], 8.0
    for kind in kinds:
        name = status_names()[kind]
        parts += [_marker(x, y, kind), _text(x + 10, y + 4, name)]
        x += labels.width_of(name) + 24
    if fit.fitting_space.heights:
        legend = (
            tr("height residual, at the same scale: upwards if the target is higher")
            if fit.moves_plan
            else tr("height residual: upwards if the target is higher")
        )
        parts += [_line(x, y - 6, x, y + 6, HEIGHT_COLOUR, 4), _text(x + 10, y + 4, legend)]
    return parts


def scatter(fit: Fit) -> str:
    """The plan residuals about zero, which shows a bias or a preferred direction."""
    rows, status = _drawn(fit), statuses(fit)
    names = (tr("East"), tr("North")) if fit.looks_geocentric else axis_titles(fit)[:2]
    errors = np.nan_to_num(fit.errors) @ orientation.horizon(fit)[:2].T
    lengths = norms(errors)
    reach = max(float(lengths[fit.require_control().used].max()), arrows.typical(fit, lengths))
    ring, scale, middle = arrows.round_down(reach), 115 / reach, 150
    parts = [_line(25, middle, 275, middle), _line(middle, 25, middle, 275)]
    parts += [_text(298, middle - 5, names[0], "end"), _text(middle, 19, names[1], "middle")]
    parts.append(f'<circle cx="{middle}" cy="{middle}" r="{ring * scale:.1f}" fill="none" stroke="#bbb"/>')
    for row in rows[lengths[rows] <= 1.1 * reach].tolist():
        x, y = errors[row] * scale
        parts.append(_marker(middle + x, middle - y, status[row], 0.8 if len(rows) < 300 else 0.3))
    parts.append(_text(middle, 294, tr("The circle's radius is {size}", size=round_length(ring)), "middle"))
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

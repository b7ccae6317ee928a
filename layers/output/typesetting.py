"""A report's parts as strips of drawing, one line high, for `pdf.py` to put on pages.

Text is only ever measured and drawn as plain text, so nothing in it can be markup or load a resource.
Lengths are in tenths of a point.
"""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Callable

from qgis.PyQt.QtCore import QByteArray, QPointF, QRectF
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QTextLayout, QTextOption
from qgis.PyQt.QtSvg import QSvgRenderer

from ...core.report import plots
from ...core.report.document import LEVEL_COLOURS, Banner, Beside, Block, Code, Figure, Heading, Map
from ...core.report.plain import printable
from ...core.report.tables import Row, Table

Stroke = Callable[[QPainter], None]

INK, GREY = "#1d1d1f", "#555555"
TITLE, BODY, TABLE, NOTE, SMALLEST = 160, 90, 85, 75, 45
# The first that the machine has. Qt finds other fonts for the letters that it lacks.
_SANS = ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"]
_MONO = ["Consolas", "Menlo", "Liberation Mono", "DejaVu Sans Mono", "Courier New"]


@dataclass
class Strip:
    height: float
    strokes: list[Stroke] = field(default_factory=list)
    #: It belongs on one page with the next.
    keep: bool = False
    #: What to repeat above it at the top of a page.
    header: Sequence[Strip] = ()


def height_of(strips: Sequence[Strip]) -> float:
    return sum(strip.height for strip in strips)


def paint(painter: QPainter, strips: Sequence[Strip], x: float = 0) -> None:
    painter.save()
    painter.translate(x, 0)
    for strip in strips:
        for stroke in strip.strokes:
            stroke(painter)
        painter.translate(0, strip.height)
    painter.restore()


def _fill(x: float, y: float, width: float, height: float, colour: str) -> Stroke:
    return lambda painter: painter.fillRect(QRectF(x, y, width, height), QColor(colour))


def _together(strips: list[Strip]) -> list[Strip]:
    return [replace(strip, keep=True) for strip in strips[:-1]] + strips[-1:]


class Type:
    """A font, in a size and a colour."""

    def __init__(self, size: int, bold: bool = False, colour: str = INK, mono: bool = False) -> None:
        self.font = QFont((_MONO if mono else _SANS)[0])
        self.font.setFamilies(_MONO if mono else _SANS)
        self.font.setStyleHint(QFont.StyleHint.Monospace if mono else QFont.StyleHint.SansSerif)
        # Any spacing turns ligatures off, with which a search would miss the id "fl1". Arabic still joins.
        self.font.setLetterSpacing(QFont.SpacingType.PercentageSpacing, 100.02)
        self.font.setPixelSize(size)
        self.font.setBold(bold)
        # Hinted widths are those of the screen, not of the page.
        self.font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
        self.line, self._size, self._colour = 1.35 * size, size, QColor(colour)
        self._metrics = QFontMetricsF(self.font)

    def width(self, text: str) -> float:
        return max(map(self._metrics.horizontalAdvance, _paragraphs(text)))

    def wrapped(self, text: str, width: float) -> list[str]:
        lines = []
        for paragraph in _paragraphs(text):
            fits = self._metrics.horizontalAdvance(paragraph) <= width + 1
            lines += [paragraph] if fits else self._broken(paragraph, width)
        return lines

    def _broken(self, text: str, width: float) -> list[str]:
        layout, option = QTextLayout(text, self.font), QTextOption()
        option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        layout.setTextOption(option)
        # Qt counts in UTF-16.
        units, lines = text.encode("utf-16-le"), []
        layout.beginLayout()
        while (line := layout.createLine()).isValid():
            line.setLineWidth(width + 1)
            start = 2 * line.textStart()
            lines.append(units[start : start + 2 * line.textLength()].decode("utf-16-le").rstrip())
        layout.endLayout()
        return lines

    def stroke(self, text: str, x: float, align: float = 0.0, baseline: float | None = None) -> Stroke:
        """`align` is the share of the text that lies to the left of x."""
        start = QPointF(
            x - (align and align * self.width(text)), self._size if baseline is None else baseline
        )

        def draw(painter: QPainter) -> None:
            painter.setFont(self.font)
            painter.setPen(self._colour)
            painter.drawText(start, text)

        return draw

    def strips(self, text: str, width: float, x: float = 0.0, align: float = 0.0) -> list[Strip]:
        lines = self.wrapped(text, width) if text else []
        return [Strip(self.line, [self.stroke(line, x + align * width, align)], True) for line in lines]


def _paragraphs(text: str) -> list[str]:
    return [printable(line) for line in text.splitlines()] or [""]


def _title(text: str, width: float) -> list[Strip]:
    return [Strip(50, keep=True), *Type(BODY, True).strips(text, width), Strip(20, keep=True)] if text else []


def _caption(text: str, width: float, align: float = 0.0) -> list[Strip]:
    return [Strip(25, keep=True), *Type(NOTE, colour=GREY).strips(text, width, 0, align), Strip(55)]


def _boxed(strips: list[Strip], width: float, ground: str, edge: str = "") -> list[Strip]:
    strips = [Strip(50, keep=True), *strips, Strip(50, keep=True)]
    for i, strip in enumerate(strips):
        # A little into the next strip, or a viewer shows hairlines between them.
        height = strip.height + 8 * (i < len(strips) - 1)
        strip.strokes[:0] = [_fill(0, 0, width, height, ground), _fill(0, 0, 45, height, edge or ground)]
    return strips


def _banner(banner: Banner, width: float) -> list[Strip]:
    body, (edge, ground) = Type(BODY), LEVEL_COLOURS[banner.level]
    strips = Type(115, True).strips(banner.headline, width - 200, 120)
    strips += [Strip(15, keep=True), *body.strips(banner.explanation, width - 200, 120)]
    for item in banner.items:
        lines = body.strips(item, width - 290, 210)
        lines[0].strokes.append(body.stroke("•", 130))
        strips += [Strip(15, keep=True), *lines]
    return [*_boxed(strips, width, ground, edge), Strip(90)]


class _Grid:
    """A table in one size of type."""

    def __init__(self, table: Table, size: int) -> None:
        self.table, self.padding, self._marked = table, 0.45 * size, set(table.marked)
        self.bold, self.labels = Type(size, True), not table.header
        self.plain, self.strong = (Type(size, bold, mono=table.monospaced) for bold in (False, True))
        #: Of each column, if nothing in it wraps, and if only text does.
        self.most: list[float] = []
        self.least: list[float] = []
        for i, cells in enumerate(zip(*table.rows)):
            title = table.header[i] if table.header else ""
            widest = max(self._type(row, i).width(cell) for row, cell in enumerate(cells))
            word = max(map(self.bold.width, title.split()), default=0.0)
            unbroken = i in table.numeric or (table.monospaced and i)
            self.most.append(max(widest, self.bold.width(title)) + 2 * self.padding)
            self.least.append(max(word, min(widest, (42 if unbroken else 12) * size)) + 2 * self.padding)

    def _type(self, row: int, column: int) -> Type:
        if row < 0 or (self.labels and not column):
            return self.bold
        return self.strong if row in self._marked else self.plain

    def widths(self, room: float) -> list[float]:
        most, least = sum(self.most), sum(self.least)
        if most <= room:
            if self.labels:
                return [*self.most[:-1], self.most[-1] + room - most]
            spare = min(max(0.7 * room - most, 100 * len(self.most)), room - most)
            return [width + spare / len(self.most) for width in self.most]
        if least >= room:
            return [width * room / least for width in self.least]
        share = (room - least) / (most - least)
        widths = [low + share * (high - low) for low, high in zip(self.least, self.most)]
        if self.labels and not self.table.monospaced:
            # Labels wrap only as a last resort.
            taken = max(min(self.most[0] - widths[0], widths[-1] - room / 2), 0)
            widths[0], widths[-1] = widths[0] + taken, widths[-1] - taken
        return widths

    def row(self, index: int, cells: Row, widths: Sequence[float], ground: str) -> list[Strip]:
        """The header's index is −1."""
        types = [self._type(index, i) for i in range(len(cells))]
        texts = [kind.wrapped(cell, w - 2 * self.padding) for kind, cell, w in zip(types, cells, widths)]
        lines, x = [Strip(self.plain.line, keep=True) for _ in range(max(map(len, texts)))], 0.0
        for i, (kind, text, width) in enumerate(zip(types, texts, widths)):
            right = i in self.table.numeric
            for strip, line in zip(lines[-len(text) :] if index < 0 else lines, text):
                strip.strokes.append(
                    kind.stroke(line, x + (width - self.padding if right else self.padding), right)
                )
            x += width
        rule = _fill(0, 6, x, 4, "#888888" if index < 0 else "#dddddd")
        strips = [Strip(10, keep=True), *lines, Strip(10, [rule], index < 0)]
        if index in self._marked:
            for strip in strips[:-1]:
                strip.strokes.insert(0, _fill(0, 0, x, strip.height + 6, ground))
        return strips


def _table(table: Table, width: float, marking: str) -> list[Strip]:
    grid = _Grid(table, TABLE)
    if sum(grid.least) > width:
        grid = _Grid(table, max(int(TABLE * width / sum(grid.least)), SMALLEST))
    widths, ground = grid.widths(width), LEVEL_COLOURS[marking][1]
    header = grid.row(-1, table.header, widths, ground) if table.header else []
    body = [
        replace(strip, header=header)
        for i, cells in enumerate(table.rows)
        for strip in grid.row(i, cells, widths, ground)
    ]
    body[-1].keep = True
    strips = [*_title(table.title, width), *header, *body, *_caption(table.caption, width)]
    return _together(strips) if len(table.rows) < 22 else strips


def _picture(svg: str, width: float, x: float = 0.0) -> Strip:
    # Qt would draw the words as outlines, which a reader cannot search for.
    shapes, words = plots.apart(svg)
    renderer = QSvgRenderer(QByteArray(shapes.encode()))
    scale = width / renderer.viewBoxF().width()
    place = QRectF(x, 0, width, scale * renderer.viewBoxF().height())
    kind, shares = Type(int(plots.LETTERS * scale)), {"start": 0.0, "middle": 0.5, "end": 1.0}
    strokes = [kind.stroke(text, x + scale * u, shares[anchor], scale * v) for u, v, anchor, text in words]
    return Strip(place.height(), [lambda painter: renderer.render(painter, place), *strokes], True)


def _code(code: Code, width: float) -> list[Strip]:
    kind = Type(70, mono=True)
    # Not at the hyphen of 1e-06: the text must work when it is copied.
    wrapper = textwrap.TextWrapper(int((width - 120) / kind.width("0")), break_on_hyphens=False)
    text = "\n".join(map(wrapper.fill, code.text.splitlines()))
    lines = _boxed(kind.strips(text, width - 120, 60), width, "#f5f5f5")
    return [*_title(code.title, width), *lines, *_caption(code.caption, width)]


def _beside(block: Beside, width: float, marking: str) -> list[Strip]:
    gap = 200
    each = (width + gap) / len(block.parts) - gap
    columns = [typeset(part, each, marking) for part in block.parts]
    strokes: list[Stroke] = [
        partial(paint, strips=strips, x=i * (each + gap)) for i, strips in enumerate(columns)
    ]
    return [Strip(max(map(height_of, columns)), strokes)]


def typeset(block: Block, width: float, marking: str, map_pixels: int = plots.TALLEST) -> list[Strip]:
    """With no `map_pixels`, a map is its caption alone."""
    if isinstance(block, Heading):
        rule = Strip(60, [_fill(0, 10, width, 5, "#bbbbbb")], True)
        return [Strip(60, keep=True), *Type(115, True).strips(block.text, width), rule]
    if isinstance(block, Banner):
        return _banner(block, width)
    if isinstance(block, Map):
        picture = [_picture(block.draw(map_pixels), width)] if map_pixels else []
        return picture + _caption(block.caption, width)
    if isinstance(block, Figure):
        size = min(width, 2000)
        return [_picture(block.svg, size, (width - size) / 2), *_caption(block.caption, width, 0.5)]
    if isinstance(block, Code):
        return _code(block, width)
    if isinstance(block, Beside):
        return _beside(block, width, marking)
    return _table(block, width, marking)

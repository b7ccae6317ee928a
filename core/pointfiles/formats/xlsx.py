"""Office Open XML workbooks. A formula counts by the value that was stored with it."""

from __future__ import annotations

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime, timedelta

from .markup import Element
from .workbook import NOT_CALCULATED, Cell, Sheet, Workbook, workbook_format

_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[(?![hms]+\])[^\]]*\]|general', re.IGNORECASE)
_PLACE = re.compile(r"([A-Z]{1,3})[0-9]+")


def _sheets(book: Workbook) -> Iterator[Sheet]:
    targets, kinds = {}, {}
    for link in book.elements("xl/_rels/workbook.xml.rels", ("Relationship",)):
        path = posixpath.normpath(posixpath.join("/xl", link.get("Target"))).lstrip("/")
        targets[link.get("Id")] = kinds[link.get("Type").rpartition("/")[2]] = path
    strings = (
        list(map(_string, book.elements(kinds["sharedStrings"], ("si",)))) if "sharedStrings" in kinds else []
    )
    dates = _date_styles(book, kinds["styles"]) if "styles" in kinds else set()
    for entry in list(book.elements("xl/workbook.xml", ("sheet",))):
        sheet, index = Sheet(entry.get("name"), entry.get("state") not in ("", "visible")), -1
        # Taking the part out keeps it from being read once for each of a thousand names.
        for row in book.elements(targets.pop(entry.get("id")), ("row",)):
            index, cells, column = int(row.get("r") or index + 2) - 1, {}, -1
            for cell in row.children("c"):
                column = _column(cell.get("r")) if cell.get("r") else column + 1
                if (value := _value(cell, strings, dates)) != "":
                    cells[column] = value
            book.put(sheet, index, cells)
        yield sheet


def _column(place: str) -> int:
    found = _PLACE.fullmatch(place)
    if not found:
        raise ValueError(place)
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(found[1]))) - 1


def _string(item: Element) -> str:
    """Plain, or in runs of several fonts."""
    return "".join(part.text_of("t") for part in (item, *item.children("r")))


def _date_styles(book: Workbook, part: str) -> set[str]:
    dates, styles = set(_DATE_FORMATS), []
    for element in book.elements(part, ("numFmt", "xf")):
        if element.within[-1:] == ("cellXfs",):
            styles.append(int(element.get("numFmtId") or 0))
        elif element.within[-1:] == ("numFmts",):
            is_date = re.search("[dmyhs]", _LITERAL.sub("", element.get("formatCode")[:300]), re.IGNORECASE)
            (dates.add if is_date else dates.discard)(int(element.get("numFmtId")))
    return {str(number) for number, form in enumerate(styles) if form in dates}


def _value(cell: Element, strings: list[str], dates: set[str]) -> Cell:
    kind, value = cell.get("t") or "n", cell.text_of("v").strip()
    if kind == "inlineStr":
        return "".join(map(_string, cell.children("is")))
    if not value:
        return NOT_CALCULATED if cell.children("f") and not (kind == "str" and cell.children("v")) else ""
    if kind == "s":
        return strings[abs(int(value))]
    if kind == "b":
        return "FALSE" if value == "0" else "TRUE"
    if kind != "n":
        return value
    if cell.get("s") not in dates:
        return float(value)
    # An angle typed as 52:13:32 is stored as 2.176 days, which must not pass for a coordinate.
    days = min(abs(float(value)), 2e6)
    return (
        (datetime(1899, 12, 30) + timedelta(seconds=round(days * 86400)))
        .isoformat()
        .removesuffix("T00:00:00")
    )


XLSX = workbook_format(b"xl/workbook.xml", _sheets)

"""OpenDocument spreadsheets. A formula counts by the value that was stored with it."""

from __future__ import annotations

from collections.abc import Iterator

from ..text.layout import MOST_COLUMNS
from .markup import Element
from .workbook import NOT_CALCULATED, Cell, Sheet, Workbook, workbook_format

_SPACES = ("s", "tab", "line-break")


def _sheets(book: Workbook) -> Iterator[Sheet]:
    sheets: list[Sheet] = []
    hidden, index = set(), 0
    for element in book.elements("content.xml", ("table-row", "style"), marks=("table",)):
        if element.name == "style":
            if any(each.get("display") == "false" for each in element.children("table-properties")):
                hidden.add(element.get("name"))
        elif element.name == "table":
            sheets.append(Sheet(element.get("name"), element.get("style-name") in hidden))
            index = 0
        else:
            repeats = int(element.get("number-rows-repeated") or 1)
            book.put(sheets[-1], index, _cells(book, element), repeats)
            index += repeats
    return iter(sheets)


def _cells(book: Workbook, row: Element) -> dict[int, Cell]:
    cells: dict[int, Cell] = {}
    column = 0
    for cell in row.children("table-cell", "covered-table-cell"):
        end = column + max(int(cell.get("number-columns-repeated") or 1), 1)
        if (value := _value(cell)) != "":
            if end > MOST_COLUMNS:
                raise book.too_large()
            cells.update(dict.fromkeys(range(column, end), value))
        column = end
    return cells


def _value(cell: Element) -> Cell:
    kind, shown = cell.get("value-type"), " ".join(map(_text, cell.children("p")))
    # A formula that failed may still be given the value 0.
    if shown.startswith(("#", "Err:")) and cell.get("formula") and shown.strip("#"):
        return shown
    if kind in ("float", "percentage", "currency"):
        return float(cell.get("value"))
    if kind in ("date", "time", "boolean"):
        return cell.get(f"{kind}-value")
    if cell.get("formula") and not (kind or cell.children("p")):
        return NOT_CALCULATED
    return cell.get("string-value") or shown


def _text(element: Element) -> str:
    if element.name in _SPACES:
        return " "
    return "".join(part if isinstance(part, str) else _text(part) for part in element.content)


ODS = workbook_format(b"content.xml", _sheets)

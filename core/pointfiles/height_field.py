"""The heights of points whose geometry has none, if a field certainly holds them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..base.errors import InputError
from ..base.text import listing, shorten, tr
from ..crs.systems import System
from ..findings import Finding, finding
from .attribute_table import AttributeTable, Value, read_as_written
from .cells.column_names import name_of, names_of
from .cells.numerals import HIGHEST, is_number
from .cells.vocabulary import NO_VALUE
from .text.receivers import is_height_for


@dataclass(frozen=True, eq=False)
class Heights:
    #: By feature id. Empty if no field was taken.
    values: dict[int, float] = field(default_factory=dict)
    #: Which field was taken, or why none was although one looks like heights.
    notes: tuple[Finding, ...] = ()


def telling_fields(fields: Sequence[str]) -> list[str]:
    """Those that `heights_in` needs: the ones named as heights, and with them any that states their unit."""
    heights = [
        each for each, name in zip(fields, names_of(list(fields))) if name.role == "z" and name.certain
    ]
    return heights and [*heights, *(each for each in fields if each not in heights and _is_unit(each))]


def _is_unit(label: str) -> bool:
    return name_of(label).has({"unit", "units"})


def _is_filled(values: Sequence[Value]) -> bool:
    """Mostly with numbers, and not just with the zeros that stand for none."""
    cells = [
        cell for cell in (str(value).strip() for value in values) if cell and cell.lower() not in NO_VALUE
    ]
    numbers = list(filter(is_number, cells))
    return 2 * len(numbers) > len(cells) and any(cell.strip("+-0.,") for cell in numbers)


def heights_in(table: AttributeTable, system: System) -> Heights:
    """`table` has the `telling_fields`. Never fails, since the fit can go on in plan."""
    names = dict(enumerate(map(name_of, table.fields)))
    units = [at for at in names if _is_unit(table.fields[at])]
    found = [at for at in names if at not in units and _is_filled(table.columns[at])]
    found = [at for at in found if not names[at].rarer] or found
    suited = [at for at in found if is_height_for(names[at], system)]
    found = suited if len(suited) == 1 or system.kind == "geocentric" else found
    if len(found) > 1:
        fields = listing(f"'{table.fields[at]}'" for at in found)
        return Heights(notes=(finding("height-field-unused/several", name=table.name, fields=fields),))
    return _read(table, [*found, *units], system) if found else Heights()


def _read(table: AttributeTable, kept: list[int], system: System) -> Heights:
    """The reader wants whole points, so the heights are given a plan of zeros."""
    label = shorten(table.fields[kept[0]])
    zeros: list[Value] = [0] * len(table.features)
    fields, columns = [table.fields[at] for at in kept], [table.columns[at] for at in kept]
    table = replace(table, fields=["x", "y", *fields], columns=[zeros, zeros, *columns])
    try:
        points = read_as_written(table, {"z": 2}, lambda _: system).points
    except InputError as error:
        return Heights(notes=(finding("height-field-unused/refused", field=label, cause=error),))
    if points.faults:
        first = next(iter(points.faults.values()))
        cause = tr("{name}, {fault}. Correct it, or choose the Z field.", name=table.name, fault=first)
        return Heights(notes=(finding("height-field-unused/refused", field=label, cause=cause),))
    heights = points.coordinates[:, 2]
    size = np.nanmedian(np.abs(heights * system.z_factor))
    if system.kind in ("geographic", "projected") and size > 10 * HIGHEST:
        # The Z of geocentric X, Y, Z, kept beside the geometry.
        return Heights()
    doubts = (note for note in points.notes if note.code == "doubtful-values")
    taken = finding("height-field", name=table.name, field=label)
    return Heights(dict(zip(table.features, heights.tolist())), (taken, *doubts))

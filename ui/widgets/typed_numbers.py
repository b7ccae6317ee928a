"""Numbers and coordinates, as the user types them in their locale."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.base.errors import InputError
from ...core.base.text import decimal_mark, shorten, tr
from ...core.crs.systems import System
from ...core.pointfiles.cells import angles, numerals


def typed_number(text: str, name: str) -> float:
    """A decimal point is understood in any locale, and either mark where only one reading is possible.

    So 512.345 is never half a million, and 512,345 is refused where the comma is not the decimal mark.
    """
    text = text.strip()
    marks = [decimal_mark(), numerals.other(decimal_mark())]
    if "," not in text and text.count(".") == 1:
        marks = ["."]
    elif numerals.is_undecided(text):
        marks = marks[:1]
    for mark in marks:
        try:
            number = numerals.to_number(text, mark, grouping=text.count(numerals.other(mark)) > 1)
        except numerals.Unreadable:
            continue
        if abs(number) < 1e100:
            return number
    if numerals.is_undecided(text):
        raise InputError(
            tr(
                "{name}: '{text}' can be read in two ways. Leave out thousands separators.",
                name=name,
                text=text,
            )
        )
    raise InputError(tr("{name} must be a number, not '{text}'.", name=name, text=shorten(text)))


def typed_coordinate(text: str, name: str, axis: str, system: System) -> float:
    """In a geographic CRS, also in degrees, minutes and seconds."""
    if system.kind != "geographic" and "°" in text:
        raise InputError(tr("That is an angle. Choose a CRS in degrees below “Target” first."))
    if system.kind != "geographic":
        return typed_number(text, name)
    try:
        angle = angles.split_angle(text.strip())
        if angle and not numerals.is_number(text.strip()):
            return angles.to_degrees(angle, axis) * math.radians(1) / system.unit
    except numerals.Unreadable as cause:
        raise InputError(f"{name} '{shorten(text)}' {str(cause).partition(' (')[0]}.") from cause
    number = typed_number(text, name)
    if abs(number) * system.unit > (2 * math.pi if axis == "x" else math.pi / 2):
        raise InputError(
            tr("{text} is no angle, but the CRS is {crs}. Choose another CRS.", text=text, crs=system.label)
        )
    return number


def axis_names(system: System) -> tuple[str, str, str]:
    if system.kind == "geographic":
        return tr("Longitude"), tr("Latitude"), tr("Height")
    if system.kind == "local" or system.directions != ("east", "north"):
        return (tr("X (east)"), tr("Y (north)"), "Z") if system.kind == "local" else ("X", "Y", "Z")
    return tr("East"), tr("North"), tr("Height")


def typed_point(texts: Sequence[str], system: System) -> list[float | None]:
    names = axis_names(system)
    plan = [typed_coordinate(text, name, axis, system) for text, name, axis in zip(texts, names, "xy")]
    return [*plan, typed_number(texts[2], names[2]) if texts[2].strip() else None]

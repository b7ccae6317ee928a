"""EPSG's systems and transformations, from PROJ's own database.

It is read directly: pyproj cannot list transformations by datum, and takes milliseconds to open each entry.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base.errors import CrsError
from ..base.text import tr
from ..crs.areas import Box
from ..crs.grid_files import proj_folders
from ..crs.systems import System, datum_key

# WGS 84 and ETRS89.
_GLOBAL = {"6326", "6258"}
_LONGITUDE_ROTATION = "9601"

_EXTENTS = """
    SELECT object_table_name, object_code, west_lon, south_lat, east_lon, north_lat
    FROM usage JOIN extent ON (extent.auth_name, extent.code) = (extent_auth_name, extent_code)
    WHERE object_auth_name = 'EPSG' AND west_lon IS NOT NULL"""
_DATUMS = """
    SELECT d.code, d.name, e.semi_major_axis * u.conv_factor,
        coalesce(e.semi_minor_axis, e.semi_major_axis * (1 - 1 / e.inv_flattening)) * u.conv_factor,
        d.ellipsoid_code, d.prime_meridian_code
    FROM geodetic_datum d
    JOIN ellipsoid e ON (e.auth_name, e.code) = (d.ellipsoid_auth_name, d.ellipsoid_code)
    JOIN unit_of_measure u ON (u.auth_name, u.code) = (e.uom_auth_name, e.uom_code)
    WHERE d.auth_name = 'EPSG'"""
_SYSTEMS = """
    SELECT 'geodetic_crs', code, name, type, datum_code, '', coordinate_system_code
    FROM geodetic_crs WHERE auth_name = 'EPSG' AND NOT deprecated
    UNION ALL
    SELECT 'projected_crs', p.code, p.name, 'projected', g.datum_code, p.conversion_code,
        p.coordinate_system_code
    FROM projected_crs p
    JOIN geodetic_crs g ON (g.auth_name, g.code) = (p.geodetic_crs_auth_name, p.geodetic_crs_code)
    WHERE p.auth_name = 'EPSG' AND NOT p.deprecated"""
# One that needs the epoch of the points cannot be judged.
_OPERATIONS = """
    SELECT table_name, code, name, source_crs_code, target_crs_code, accuracy, method_code
    FROM coordinate_operation_view
    WHERE auth_name = 'EPSG' AND NOT deprecated AND coalesce(method_name, '') NOT LIKE 'Time-%'"""
_SHIFTED = """
    SELECT code FROM helmert_transformation
    WHERE auth_name = 'EPSG' AND translation_uom_code = '9001' AND tx * tx + ty * ty + tz * tz > 100"""
_OLD_NAMES = "SELECT proj_grid_name, old_proj_grid_name FROM grid_alternatives WHERE old_proj_grid_name != ''"


class Datum(NamedTuple):
    key: str
    #: The semi-axes in metres.
    shape: tuple[float, float]
    #: The codes of its ellipsoid and prime meridian.
    form: tuple[str, str]


@dataclass(frozen=True, eq=False)
class Entry:
    code: str
    name: str
    boxes: Sequence[Box]

    def holds(self, centre: tuple[float, float], margin: float, across: float | None = None) -> bool:
        """Whether this longitude and latitude lie in its area of use."""
        return any(box.holds(*centre, margin, across) for box in self.boxes)


@dataclass(frozen=True, eq=False)
class Crs(Entry):
    #: `projected`, `geographic 2D`, `geographic 3D` or `geocentric`.
    kind: str
    datum: str
    #: Equal for those whose coordinates come from latitude and longitude in the same way.
    form: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Transformation(Entry):
    source: Crs
    target: Crs
    #: Metres, as EPSG claims it.
    accuracy: float | None


@dataclass(frozen=True, eq=False)
class Register:
    datums: dict[str, Datum]
    systems: list[Crs]
    transformations: list[Transformation]
    #: WGS 84 and its like: on its ellipsoid or nearly, and without a published shift of over 10 m from it.
    modern: frozenset[str]
    #: Pairs of datums that differ only in their prime meridian.
    twins: list[set[str]]
    #: By the name that PROJ gives a grid today.
    old_grid_names: dict[str, str]

    def with_twins(self, datums: set[str]) -> frozenset[str]:
        return frozenset(datums.union(*(pair for pair in self.twins if pair & datums)))

    def datums_of(self, system: System) -> frozenset[str]:
        """Its own; or, where EPSG does not know that, all on its ellipsoid."""
        named = {code for code, datum in self.datums.items() if datum.key == system.datum}
        shape = system.horizontal.ellipsoid if system.horizontal is not None else None
        if not named and shape is not None:
            axes = shape.semi_major_metre, shape.semi_minor_metre
            named = {code for code, datum in self.datums.items() if np.allclose(datum.shape, axes, 0, 0.01)}
        return self.with_twins(named)


@cache
def register() -> Register:
    path = next(filter(Path.is_file, (Path(each, "proj.db") for each in proj_folders()[1:])), Path("proj.db"))
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as base:
            # Newer databases store codes as numbers in some tables, and as text in others.
            base.row_factory = lambda _, row: [str(each) if type(each) is int else each for each in row]
            return _read(base)
    except sqlite3.Error as error:
        raise CrsError(
            tr("PROJ's database {path} cannot be read ({error}). Install PROJ again.", path=path, error=error)
        ) from error


def _read(base: sqlite3.Connection) -> Register:
    boxes: dict[tuple[str, str], list[Box]] = {}
    for table, code, *box in base.execute(_EXTENTS):
        boxes.setdefault((table, code), []).append(Box(*map(float, box)))
    datums = {
        code: Datum(datum_key(name), (float(major), float(minor)), (ellipsoid, meridian))
        for code, name, major, minor, ellipsoid, meridian in base.execute(_DATUMS)
    }
    modern = {code for code, datum in datums.items() if abs(datum.shape[0] - 6_378_137) < 2}
    systems = {
        code: Crs(code, name, boxes.get((table, code), ()), kind, datum, (*form, *datums[datum].form))
        for table, code, name, kind, datum, *form in base.execute(_SYSTEMS)
        if datum in datums
    }
    shifted, transformations, twins = {code for [code] in base.execute(_SHIFTED)}, [], []
    for table, code, name, source, target, accuracy, method in base.execute(_OPERATIONS):
        if source not in systems or target not in systems:
            continue
        ends = systems[source], systems[target]
        both = {end.datum for end in ends}
        if method == _LONGITUDE_ROTATION:
            twins.append(both)
            continue
        if code in shifted and both & _GLOBAL:
            modern -= both - _GLOBAL
        claimed = None if accuracy is None else float(accuracy)
        transformations.append(Transformation(code, name, boxes.get((table, code), ()), *ends, claimed))
    names = dict(base.execute(_OLD_NAMES).fetchall())
    return Register(datums, [*systems.values()], transformations, frozenset(modern), twins, names)

"""The CRS of a LAS file: WKT, or GeoTIFF's keys."""

from __future__ import annotations

import math
import struct
import warnings
from contextlib import suppress
from functools import cache

from pyproj import CRS
from pyproj.crs import CompoundCRS
from pyproj.database import get_units_map
from pyproj.exceptions import CRSError

from ...base.errors import CrsError
from ...base.text import fill, tr
from ...crs.compounds import without_heights
from ...crs.systems import System
from ..checks import unit_notes
from ..passage import Passage
from .container import Container, Record

_OWNER = "LASF_Projection"
_WKT, _KEYS = (_OWNER, 2112), (_OWNER, 34735)
# libLAS and PDAL repeat the CRS in records of their own.
_COPIES = (("liblas", 2112), ("PDAL", 4225))
_MODEL, _GEODETIC, _PROJECTED, _PLAN_UNIT, _VERTICAL, _Z_UNIT = 1024, 2048, 3072, 3076, 4096, 4099
_MODELS = {"projected": 1, "geographic": 2, "geocentric": 3}
_USER_DEFINED = 32767


def is_crs(record: Record) -> bool:
    return record.key[0] == _OWNER or record.key in _COPIES


@cache
def _units() -> dict[int, float]:
    return {int(unit.code): unit.conv_factor for unit in get_units_map("EPSG", "linear").values()}


def _keys(data: bytes) -> dict[int, int]:
    entries = struct.iter_unpack("<4H", data[8 : len(data) // 8 * 8])
    return {key: value for key, elsewhere, _, value in entries if value and not elsewhere}


def check_declared(passage: Passage, container: Container) -> None:
    """Refuse a cloud that says it is in another system than the transformation starts from."""
    wkt = (container.content(_WKT) or container.content(_COPIES[0])).partition(b"\0")[0].strip(b"' \r\n")
    keys = {} if wkt and container.prefers_wkt else _keys(container.content(_KEYS))
    code = (
        keys.get(_PROJECTED, _USER_DEFINED)
        if _PROJECTED in keys or keys.get(_MODEL) == 1
        else keys.get(_GEODETIC)
    )
    if passage.ignore_crs or not (wkt or keys):
        return
    declared = None
    for text in (wkt.decode("utf-8", "replace"), f"EPSG:{code}"):
        with suppress(CrsError, CRSError):
            # The keys count, where they name a CRS.
            found = System.of(CRS.from_user_input(text))
            declared = declared if found.is_vertical else found
    if declared is not None:
        passage.require_crs(declared)
    elif wkt or code:
        passage.notes.append(
            tr(
                "The CRS of {name} has no code or text that PROJ reads. It was taken to be {crs}.",
                name=passage.name,
                crs=passage.way.input.label,
            )
        )
    _check_units(passage, keys, declared)
    if declared is not None and declared.horizontal is not None and (vertical := _vertical(keys)):
        # Its unit has been checked, and another key may overrule that.
        with suppress(CRSError):
            whole = CompoundCRS(
                f"{declared.horizontal.name} + {vertical.name}", [declared.horizontal, vertical]
            )
            passage.require_crs(System(whole, abs(passage.way.input.z_factor)))


def _vertical(keys: dict[int, int]) -> CRS | None:
    with suppress(CRSError, KeyError):
        found = CRS.from_epsg(keys[_VERTICAL])
        return found if found.is_vertical else None
    return None


def _units_of(keys: dict[int, int], declared: System | None) -> tuple[float | None, float | None]:
    """Metres in plan and in height, where the file says. The keys may overrule the CRS's own."""
    plan, z = (_units().get(keys.get(key, 0)) for key in (_PLAN_UNIT, _Z_UNIT))
    if not z and (vertical := _vertical(keys)):
        z = vertical.axis_info[0].unit_conversion_factor
    if declared is None:
        return plan, z
    return plan or declared.unit, z or (abs(declared.z_factor) if declared.vertical_name else None)


def _check_units(passage: Passage, keys: dict[int, int], declared: System | None) -> None:
    start, (plan, z) = passage.way.input, _units_of(keys, declared)
    if start.crs is None and not start.xy_unit:
        return
    if plan and start.kind != "geographic" and not math.isclose(plan, start.unit, rel_tol=1e-7):
        said = tr("{name} has x and y in a unit of {given:.9g} m, but the fit has {expected:.9g} m.")
        given, expected = plan, start.unit
    # The two feet differ by 2 mm in a kilometre of height, and are often confused.
    elif z and not math.isclose(z, abs(start.z_factor), rel_tol=1e-5):
        said = tr("{name} has heights in a unit of {given:.9g} m, but the fit has {expected:.9g} m.")
        given, expected = z, abs(start.z_factor)
    else:
        return
    remedy = tr("Fit again with that unit; or, if the file is mislabelled, see --ignore-crs.")
    raise CrsError(f"{fill(said, name=passage.name, given=given, expected=expected)} {remedy}")


def records_for(system: System, container: Container, notes: list[str]) -> list[Record]:
    """None for a site grid."""
    if system.crs is None or system.kind == "local":
        return []
    if container.minor < 4 and (keys := _keys_for(system)):
        entries = [number for key, value in sorted(keys.items()) for number in (key, 0, 1, value)]
        data = struct.pack(f"<{4 + len(entries)}H", 1, 1, 0, len(keys), *entries)
        return [Record.of(_KEYS, "GeoTIFF keys", data)]
    if container.minor < 4:
        notes.append(
            tr(
                "{crs} has no EPSG code, so it is recorded as WKT, which some programs read only in LAS 1.4.",
                crs=system.label,
            )
        )
    notes += unit_notes(system)
    return [Record.of(_WKT, "OGC WKT", _wkt(system.crs).encode() + b"\0")]


def _wkt(crs: CRS) -> str:
    """The specification asks for the first version, which cannot express every CRS."""
    with suppress(CRSError), warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        text = crs.to_wkt("WKT1_GDAL")
        if text and System.of(text).same_plane(System(crs)):
            return text
    return crs.to_wkt()


def _code(crs: CRS | None) -> int | None:
    code = None if crs is None else crs.to_epsg()
    return code if code and code < _USER_DEFINED else None


def _unit_code(metres: float) -> int:
    # The lowest codes are the usual ones among equal units.
    return min(
        (code for code, factor in _units().items() if math.isclose(factor, metres, rel_tol=1e-9)), default=0
    )


def _keys_for(system: System) -> dict[int, int]:
    code = _code(system.horizontal)
    if not code or not system.same_plane(System.of(code)):
        return {}
    keys = {_MODEL: _MODELS[system.kind], _PROJECTED if system.kind == "projected" else _GEODETIC: code}
    if system.kind == "geographic" and system.horizontal is not None and len(system.horizontal.axis_info) > 2:
        # GeoTIFF names a 3D geographic CRS in the place of the vertical one, after its 2D twin.
        flat = _code(without_heights(system.horizontal))
        if not flat:
            return {}
        keys |= {_GEODETIC: flat, _VERTICAL: code}
    if system.kind == "projected":
        keys[_PLAN_UNIT] = _unit_code(system.unit)
    if system.kind != "geocentric":
        keys[_Z_UNIT] = _unit_code(abs(system.z_factor))
    if system.vertical_name:
        vertical = _code(system.vertical)
        if not vertical:
            return {}
        keys[_VERTICAL] = vertical
    return {key: value for key, value in keys.items() if value}

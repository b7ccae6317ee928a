"""A coordinate system as the fit sees it: a CRS without any datum shift of its own, and what Z means."""

from __future__ import annotations

import math
import os
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from numbers import Real
from pathlib import PureWindowsPath
from typing import Any

from pyproj import CRS, Transformer, get_ellps_map
from pyproj.crs import Datum
from pyproj.crs.enums import DatumType
from pyproj.exceptions import CRSError, ProjError

from ..base.choices import Z_UNITS
from ..base.errors import CrsError
from ..base.text import shorten, tr
from . import pipelines
from .pipelines import Steps, number

#: How the name begins of a CRS that DatumFit made for a site grid. Its coordinates are still the site's own.
SITE_GRID = "DatumFit site grid"


def names_site_grid(name: str) -> bool:
    """Esri's WKT has _ for spaces."""
    return name.replace("_", " ").startswith(SITE_GRID)


def datum_key(name: str) -> str:
    """Alike for all spellings. A WKT1 file names the datum where the register names its ensemble.

    >>> datum_key("CH1903") == datum_key("CH1903+")
    False
    """
    return re.sub(r"[^\w+]|_|ensemble$", "", name.lower())


def parse_crs(definition: Any) -> CRS | None:
    """Anything that PROJ reads; `none`; or an ellipsoid alone, as `bessel` or `geocentric:bessel`.

    >>> parse_crs("intl").is_geographic, parse_crs("geocentric:6378388,297").is_geocentric
    (True, True)
    """
    if definition is None or isinstance(definition, CRS):
        return definition
    if isinstance(definition, str):
        definition = definition.strip()
        if definition.lower() in ("", "none"):
            return None
        # pyproj 3.2 takes a bare code only as a number.
        definition = int(definition) if definition.isdecimal() else _from_ellipsoid(definition) or definition
    try:
        return (_remembered_crs if isinstance(definition, (str, int)) else CRS.from_user_input)(definition)
    except (CRSError, UnicodeError) as error:
        raise CrsError(
            tr(
                "'{crs}' is not a CRS that PROJ knows. Give a code such as EPSG:27700, WKT, a PROJ string, "
                "or an ellipsoid such as bessel or geocentric:bessel.",
                crs=shorten(str(definition)),
            )
        ) from error


# The dock refits at every click, and PROJ takes longer to look up a CRS than the fit takes.
@lru_cache(maxsize=32)
def _remembered_crs(definition: str | int) -> CRS:
    return CRS.from_user_input(definition)


@lru_cache(maxsize=32)
def _conversion(crs: CRS, ellipsoid: str) -> str | None:
    # A datum that PROJ cannot look up leaves it no datum shift to choose.
    nameless = CRS(f"+proj=longlat {ellipsoid} +type=crs")
    try:
        return Transformer.from_crs(crs, nameless, always_xy=True).to_proj4()
    except ProjError:
        return None


def _from_ellipsoid(text: str) -> str | None:
    kind, _, name = text.lower().rpartition(":")
    if kind not in ("", "geographic", "geocentric"):
        return None
    known = {key.lower(): key for key in get_ellps_map()}
    axes = re.fullmatch(r"(\d+\.?\d*) *, *(\d+\.?\d*)", name)
    if name not in known and not axes:
        return None
    shape = f"+a={axes[1]} +rf={axes[2]}" if axes else f"+ellps={known[name]}"
    return f"+proj={'geocent' if kind == 'geocentric' else 'longlat'} {shape} +type=crs"


def _metres(unit: str | float | None) -> float | None:
    metres = Z_UNITS.get(unit) if isinstance(unit, str) else unit
    if unit and not (isinstance(metres, Real) and 0 < float(metres) < math.inf):
        raise CrsError(
            tr("'{unit}' is not a unit of length. Use {units}.", unit=unit, units=", ".join(Z_UNITS))
        )
    return metres or None


def _components(crs: CRS) -> list[CRS]:
    """The parts of a compound CRS, each without the datum shift that a bound CRS carries."""
    if crs.is_bound and crs.source_crs is not None:
        return _components(crs.source_crs)
    if crs.sub_crs_list:
        return [part for sub in crs.sub_crs_list for part in _components(sub)]
    return [crs]


@dataclass(frozen=True, eq=False)
class System:
    """x and y are in the order that QGIS and GDAL store them: east and north, in all but a few CRSs."""

    crs: CRS | None = None
    #: Metres in a unit of Z, where the user overrides the CRS.
    z_unit: float | None = None
    #: A grid of the geoid that Z is levelled from. It turns Z into ellipsoidal height, except on a site grid.
    geoid: str | None = None
    #: The axes are left-handed, so x and y change places on the way into the fitting space.
    mirrored: bool = False
    #: Metres in a unit of x and y, for a system that is not tied to the Earth. Z follows it.
    xy_unit: float | None = None

    @classmethod
    def of(
        cls,
        crs: Any = None,
        z_unit: str | float | None = None,
        geoid: str | None = None,
        mirrored: bool = False,
        unit: str | float | None = None,
    ) -> System:
        """Check and convert what a user gave."""
        if geoid and os.path.isfile(geoid):
            geoid = os.path.realpath(geoid)
        system = cls(parse_crs(crs), _metres(z_unit), geoid or None, mirrored)
        metres = _metres(unit)
        if metres and system.kind == "local":
            system = replace(system, xy_unit=metres)
        elif metres and (system.kind == "geographic" or not math.isclose(metres, system.unit)):
            raise CrsError(
                tr(
                    "{crs} has a unit of its own. Give a unit only for a side without a CRS.",
                    crs=system.label,
                )
            )
        if system.geoid and system.kind == "geocentric":
            raise CrsError(tr("Geocentric coordinates have no heights for a geoid grid to act on."))
        if mirrored and system.kind in ("geographic", "geocentric"):
            raise CrsError(tr("Only a plane system can be mirrored. Swap X and Y of the points instead."))
        return system

    @cached_property
    def horizontal(self) -> CRS | None:
        first = _components(self.crs)[0] if self.crs is not None else None
        return first if first is not None and len(first.axis_info) > 1 else None

    @property
    def is_vertical(self) -> bool:
        """A CRS of heights alone, as a list of benchmarks may have."""
        return self.crs is not None and self.horizontal is None

    @cached_property
    def kind(self) -> str:
        """`geographic`, `geocentric`, `projected`, or `local` where nothing ties it to the Earth."""
        crs = self.horizontal
        if crs is None or crs.ellipsoid is None:
            return "local"
        if crs.is_geocentric:
            return "geocentric"
        return "geographic" if crs.is_geographic else "projected"

    @cached_property
    def code(self) -> str | None:
        """Such as EPSG:27700, where the CRS is exactly that one."""
        if self.crs is None:
            return None
        found = self.crs.to_json_dict().get("id")
        return f"{found['authority']}:{found['code']}" if found else None

    @cached_property
    def label(self) -> str:
        if self.crs is None:
            return tr("no CRS")
        if self.code:
            return f"{self.code} ({self.crs.name})"
        if self.crs.name.lower() not in ("", "unknown", "unnamed"):
            return self.crs.name
        # Not the text that it was given as, which is WKT once a fit has been saved.
        with warnings.catch_warnings(), suppress(CRSError):
            warnings.simplefilter("ignore", UserWarning)
            if text := self.crs.to_proj4():
                return shorten(re.sub(r" \+(type=crs|no_defs)", "", text), 200)
        return tr("an unnamed CRS")

    @property
    def unit(self) -> float:
        """Metres in a unit of x and y; radians, in a geographic CRS."""
        if self.xy_unit or self.horizontal is None:
            return self.xy_unit or 1.0
        return self.horizontal.axis_info[0].unit_conversion_factor

    @cached_property
    def _vertical_axis(self) -> Any:
        axes = (
            [axis for part in _components(self.crs) for axis in part.axis_info]
            if self.crs is not None
            else []
        )
        return next((axis for axis in axes if axis.direction in ("up", "down")), None)

    @property
    def z_factor(self) -> float:
        """Metres of height in a unit of Z; negative for depths."""
        axis = self._vertical_axis
        sign = -1.0 if axis is not None and axis.direction == "down" else 1.0
        if self.z_unit and self.kind != "geocentric":
            return sign * self.z_unit
        if axis is not None and not self.xy_unit:
            return sign * axis.unit_conversion_factor
        return 1.0 if self.kind == "geographic" else sign * self.unit

    @property
    def metres(self) -> tuple[float, float, float]:
        """In a unit of x, y and z; roughly, for angles."""
        plan = self.unit * (6.4e6 if self.kind == "geographic" else 1.0)
        return plan, plan, self.z_factor

    @cached_property
    def vertical(self) -> CRS | None:
        """The CRS's gravity-related part."""
        parts = _components(self.crs) if self.crs is not None else []
        return next((part for part in parts if part.is_vertical), None)

    @property
    def vertical_name(self) -> str | None:
        return None if self.vertical is None else self.vertical.name

    @cached_property
    def vertical_datum(self) -> str | None:
        """EPSG's name for what its heights are levelled from; None where EPSG does not know that."""
        if self.vertical is not None and (datum := self.vertical.datum):
            with suppress(CRSError):
                # pyproj's stubs know only the first argument.
                found = Datum.from_name(datum.name, "EPSG", DatumType.VERTICAL_REFERENCE_FRAME)  # type: ignore[call-arg]
                return found.name
        return None

    @property
    def has_ellipsoidal_heights(self) -> bool:
        """By its own account, as a 3D geographic or projected CRS."""
        declared = self._vertical_axis is not None and not self.vertical_name
        return declared and self.kind in ("geographic", "projected") and not self.geoid

    @property
    def heights_label(self) -> str:
        """What its heights are, as far as it says."""
        if self.geoid:
            above = tr("above the geoid of {grid}", grid=PureWindowsPath(self.geoid).name)
            return f"{self.vertical_name or tr('heights')} {above}"
        return self.vertical_name or (tr("ellipsoidal heights") if self.has_ellipsoidal_heights else "")

    @cached_property
    def ellipsoid(self) -> str:
        """As PROJ parameters."""
        shape = self.horizontal.ellipsoid if self.horizontal is not None else None
        if shape is None:
            raise CrsError(tr("This needs a CRS with an ellipsoid, and one side has {crs}.", crs=self.label))
        if not shape.inverse_flattening:
            return f"+R={number(shape.semi_major_metre)}"
        return f"+a={number(shape.semi_major_metre)} +rf={number(shape.inverse_flattening)}"

    @cached_property
    def northing_first(self) -> bool:
        """Whether the authority's axis order is the reverse of ours."""
        axes = self.horizontal.axis_info if self.horizontal is not None else []
        if len(axes) < 2 or self.kind == "geocentric":
            return False
        if axes[0].direction == axes[1].direction:  # polar: both run along meridians
            return axes[0].name.lower().startswith("northing")
        return (axes[0].direction, axes[1].direction) == ("north", "east")

    @property
    def directions(self) -> tuple[str, ...]:
        """Where x and y point."""
        if self.horizontal is None or self.northing_first:
            return ("east", "north")
        return tuple(axis.direction for axis in self.horizontal.axis_info[:2])

    @property
    def left_handed(self) -> bool:
        """Whether x and y are a mirror image of east and north, as Krovak's south and west are."""
        compass = ("east", "north", "west", "south")
        if self.kind != "projected" or not set(self.directions) <= set(compass):
            return False
        x, y = map(compass.index, self.directions)
        return (y - x) % 4 == 3

    @cached_property
    def to_geodetic(self) -> Steps:
        """From x, y of a geographic or projected CRS to radians from Greenwich on its own ellipsoid."""
        text = _conversion(self.horizontal, self.ellipsoid)
        if not text or re.search(r"\+proj=(helmert|\w*gridshift|molo)", text):
            raise CrsError(
                tr(
                    "PROJ cannot turn {crs} into latitude and longitude. Use a plane model, or the "
                    "cartesian space.",
                    crs=self.label,
                )
            )
        steps = pipelines.from_text(re.sub(r" \+z_(in|out)=\S+", "", text))
        steps = tuple(step for step in steps if step != "+proj=unitconvert")
        return pipelines.simplified([*steps, "+proj=unitconvert +xy_in=deg +xy_out=rad"])

    @cached_property
    def on_earth(self) -> bool:
        """Whether PROJ can find its points on the ellipsoid; it lacks a few projections' formulas."""
        if self.kind in ("local", "geocentric"):
            return self.kind == "geocentric"
        try:
            return self.to_geodetic is not None
        except CrsError:
            return False

    @cached_property
    def datum(self) -> str:
        return datum_key(getattr(getattr(self.horizontal, "datum", None), "name", ""))

    def same_plane(self, other: System) -> bool:
        """Whether x and y mean the same in both, whatever their heights, axis order and datum shifts."""
        if self.horizontal is None or other.horizontal is None:
            return self.horizontal is other.horizontal
        if self.horizontal.equals(other.horizontal, ignore_axis_order=True):
            return True
        if self.kind != other.kind or self.kind == "local" or not self.same_datum(other):
            return False
        if self.kind == "geocentric":
            return self.unit == other.unit
        return self.on_earth and other.on_earth and self.to_geodetic == other.to_geodetic

    def same_datum(self, other: System) -> bool:
        names = {self.datum, other.datum}
        shapes = [getattr(system.horizontal, "ellipsoid", None) for system in (self, other)]
        # A way through WKT changes the last digits. GRS 80 and WGS 84 are ten times as far apart as this.
        return len(names) == 1 and all(
            abs(getattr(shapes[0], axis, math.nan) - getattr(shapes[1], axis, math.nan)) < 1e-5
            for axis in ("semi_major_metre", "semi_minor_metre")
        )

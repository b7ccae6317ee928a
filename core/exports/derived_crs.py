"""A site grid as a CRS of its own, derived from the map grid that it was fitted to."""

from __future__ import annotations

import hashlib
import math
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import TransverseMercatorConversion

from ..base.arrays import Array, with_z
from ..base.errors import OutputError
from ..base.moments import Moments
from ..base.text import length, tr
from ..crs.frames import Frame, centre_of, geodetic
from ..crs.pipelines import number
from ..crs.systems import System
from ..models.plane import AFFINE2D
from .base import Export, Request, wkt_text
from .datum_shift import geographic

#: How the name of such a CRS begins. Its coordinates are still those of the site grid.
SITE_GRID = "DatumFit site grid"


def _in_metres(parameter: dict[str, Any]) -> dict[str, Any]:
    unit = parameter.get("unit")
    if not isinstance(unit, dict) or unit["type"] != "LinearUnit":
        return parameter
    return {**parameter, "value": parameter["value"] * unit["conversion_factor"], "unit": "metre"}


def _base(system: System, centre: tuple[float, float]) -> CRS:
    """In metres east and north, because PROJ's versions differ on how a derived CRS sees other axes."""
    if system.kind == "projected" and system.horizontal is not None:
        parts = system.horizontal.to_json_dict()
        if "conversion" in parts and parts["type"] == "ProjectedCRS":
            axes = CRS("EPSG:32632").to_json_dict()["coordinate_system"]
            kept = {key: parts[key] for key in ("type", "base_crs")}
            # WKT gives a base CRS no axes. Newer PROJ takes them from the register, if it knows the name, and
            # else takes their unit from the false easting.
            values = [_in_metres(value) for value in parts["conversion"].get("parameters", ())]
            kept["conversion"] = {
                "name": "unnamed",
                "method": parts["conversion"]["method"],
                "parameters": values,
            }
            name = f"Metres east and north on {parts['name']}"
            return CRS.from_json_dict({**kept, "name": name, "coordinate_system": axes})
    datum = geographic(system)
    meridian = datum.prime_meridian
    offset = math.degrees(meridian.longitude * float(meridian.unit_conversion_factor)) if meridian else 0.0
    mercator = TransverseMercatorConversion(centre[1], centre[0] - offset)
    return CRS(ProjectedCRS(mercator, "Local transverse Mercator", geodetic_crs=datum).to_wkt())


def derived_crs(request: Request) -> Export:
    """The site grid is the side without a CRS; if both have one, the side that the export starts from."""
    way = request.transformation
    if way.output.kind == "local":
        request = Request(request.fit, not request.inverse, area=request.area)
        way = request.transformation
    if way.output.kind == "local" or way.input.kind in ("geographic", "geocentric"):
        raise OutputError(
            tr("A derived CRS needs a plane site grid on one side, and a map grid or GNSS on the other.")
        )
    if request.fit.control is None and request.area is None and way.source.system.kind == "local":
        site = np.array([[0.0, 0, 0], [1000, 0, 0], [0, 1000, 0], [1000, 1000, 0]])
        world = way.apply(site)
    else:
        site, world = request.sample()
    degrees = geodetic(way.output, world)
    base = _base(way.output, (request.fit.fitting_space.origin or centre_of(degrees))[:2])
    frame = Frame(System(base), System(base).to_geodetic)
    on_base = frame.backward(degrees)
    moments = Moments.of(on_base, site)
    matrix = AFFINE2D.solve(moments)
    # PROJ rounds a coefficient this close to a tenth, which is millimetres unless the shift follows.
    affine = moments.affine(np.where(np.abs(matrix - matrix.round(1)) < 1.1e-9, matrix.round(1), matrix))
    largest = float(np.linalg.norm((affine.inverse().apply(site) - on_base)[:, :2], axis=1).max())
    # A few projections do not quite undo themselves, and the way to the map grid passes through twice.
    largest += 2 * float(np.linalg.norm(frame.backward(frame.forward(on_base)) - on_base, axis=1).max())
    notes = [
        tr("Give it as their CRS to data in the site grid. It is 2D: heights are not transformed."),
        request.difference_note(tr("a plane affine conversion of '{base}'", base=base.name), largest),
    ]
    if way.input.unit != 1:
        notes.append(tr("Its axes are labelled in metres, but take the site's numbers in their own unit."))
    if way.height_moves_position and not way.level:
        flat = frame.backward(geodetic(way.output, with_z(way.apply(site[:, :2]))))
        level = float(np.linalg.norm((affine.inverse().apply(site) - flat)[:, :2], axis=1).max())
        if level > largest + 0.001:
            notes.append(
                tr(
                    "That holds at the heights of the site. DatumFit takes data without Z to lie at height "
                    "0, and so places them up to {difference} away from where this CRS does.",
                    difference=length(level),
                )
            )
    return Export(_wkt(base, affine.matrix, affine.shift), tuple(notes), largest)


def _wkt(base: CRS, matrix: Array, shift: Array) -> str:
    metre, factor = 'LENGTHUNIT["metre",1]', 'SCALEUNIT["coefficient",1]'
    parameters = "".join(
        f',\n        PARAMETER["{letter}{i}",{number(value).upper()},{factor if i else metre},'
        f'ID["EPSG",{code + i}]]'
        for row, (letter, code) in enumerate((("A", 8623), ("B", 8639)))
        for i, value in enumerate((shift[row], *matrix[row, :2]))
    )
    text = base.to_wkt()
    name = f"{SITE_GRID} {hashlib.sha256(parameters.encode()).hexdigest()[:6]}"
    return (
        f"DERIVEDPROJCRS[{wkt_text(name)},\n    BASE{text[: text.rindex(',CS[')]}],\n"
        '    DERIVINGCONVERSION["Site calibration",\n'
        f'        METHOD["Affine parametric transformation",ID["EPSG",9624]]{parameters}],\n'
        f'    CS[Cartesian,2],AXIS["(E)",east,ORDER[1],{metre}],AXIS["(N)",north,ORDER[2],{metre}]]'
    )

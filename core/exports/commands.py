"""The exact pipeline: bare, in commands ready to paste, and as a WKT2 operation."""

from __future__ import annotations

import math
import re

from pyproj import CRS

from ..base.text import tr
from ..crs.grid_files import for_proj
from ..crs.systems import System
from .base import Export, Request, height_notes, registered_code, wkt_text
from .shells import VERBATIM, command_line

LOCAL_CRS = (
    'ENGCRS["Local system",EDATUM["Unknown engineering datum"],CS[Cartesian,2],'
    'AXIS["(E)",east,ORDER[1],LENGTHUNIT["metre",1]],AXIS["(N)",north,ORDER[2],LENGTHUNIT["metre",1]]]'
)
# GDAL reads names without quotes too, and the usual command then has none for a shell to trip over.
_UNQUOTED_LOCAL_CRS = "LOCAL_CS[Local,UNIT[metre,1],AXIS[Easting,EAST],AXIS[Northing,NORTH]]"


def _axes(system: System, authority_order: bool) -> str:
    if system.kind in ("geocentric", "local"):
        return "X, Y, Z"
    names = [tr("longitude"), tr("latitude")] if system.kind == "geographic" else ["x", "y"]
    if system.kind == "projected" and system.directions == ("east", "north"):
        names = [tr("easting"), tr("northing")]
    return ", ".join([*(names[::-1] if authority_order and system.northing_first else names), tr("height")])


def pipeline_notes(request: Request, authority_order: bool | None) -> tuple[str, ...]:
    """`authority_order` is None where the program that reads the export sees to the axes."""
    way, notes = request.transformation, [request.title]
    if authority_order is not None:
        notes.append(
            tr(
                "Takes {input} and gives {output}, in each system's own units.",
                input=_axes(way.input, authority_order),
                output=_axes(way.output, authority_order),
            )
        )
    return (*notes, *height_notes(way), *file_notes(request))


def file_notes(request: Request) -> list[str]:
    way = request.transformation
    paths = [for_proj(system.geoid) for system in (way.input, way.output) if system.geoid]
    paths += [str(way.grid.file())] if way.grid else []
    return [tr("PROJ must be able to read {path}.", path=path) for path in paths]


def proj(request: Request) -> Export:
    order = request.authority_order
    return Export(request.transformation.pipeline(order), pipeline_notes(request, order))


def _unquoted(token: str) -> str:
    """cct takes each parameter as an argument, and puts PROJ's quotes around a value with spaces itself."""
    key, _, value = token.partition("=")
    bare = value[1:-1].replace('""', '"')
    return f"{key}={bare}" if value.startswith('"') and (" " in bare or '"' not in bare) else token


def cct(request: Request) -> Export:
    tokens = re.findall(r'(?:"[^"]*"|\S)+', request.transformation.pipeline(authority_order=True))
    bare = [_unquoted(token) for token in tokens]
    decimals = "12" if request.transformation.output.kind == "geographic" else "6"
    command, notes = command_line("cct", ["-t", "0", "-d", decimals, *bare, "input.txt"])
    usage = tr("Each line of input.txt needs three numbers. For lines of two, add -z 0 after cct.")
    return Export(command, (*pipeline_notes(request, True), *notes, usage))


def _definition(system: System) -> str:
    if system.crs is None:
        return LOCAL_CRS
    if system.code and not registered_code(system):
        # A program that saw the false code would store that, and drop the definition.
        return CRS.from_json_dict({k: v for k, v in system.crs.to_json_dict().items() if k != "id"}).to_wkt()
    return system.crs.to_wkt()


def crs_argument(system: System) -> str:
    return registered_code(system) or _definition(system)


def ogr2ogr(request: Request) -> Export:
    way = request.transformation
    arguments = []
    for flag, system in (("-s_srs", way.input), ("-t_srs", way.output)):
        arguments += [flag, _UNQUOTED_LOCAL_CRS if system.crs is None else crs_argument(system)]
    if way.output.kind == "geocentric":
        arguments += ["-dim", "XYZ"]
    arguments += ["-ct", way.pipeline(authority_order=True), "output.gpkg", "input.gpkg"]
    # The option's value is the sign, or else -q.
    command, notes = command_line("ogr2ogr", arguments, ("--config", "SHELL", VERBATIM, "-q"))
    return Export(command, (*pipeline_notes(request, None), *notes))


def accuracy(request: Request, difference: float = 0.0) -> str:
    """The WKT element, with its leading comma; empty where nothing is known."""
    fit = request.fit
    plan, height = fit.expected
    unknown = plan is None or (height is None and fit.fitting_space.heights)
    rms = None if unknown else math.hypot(plan or 0.0, height or 0.0)
    return "" if rms is None else f",\n    OPERATIONACCURACY[{max(rms + difference, 0.0001):.4f}]"


def wkt(request: Request) -> Export:
    way = request.transformation
    method = wkt_text(f"PROJ-based operation method: {way.pipeline(authority_order=True)}")
    text = (
        f"COORDINATEOPERATION[{wkt_text(f'DatumFit {request.fit.model}')},\n"
        f"    SOURCECRS[{_definition(way.input)}],\n"
        f"    TARGETCRS[{_definition(way.output)}],\n"
        f"    METHOD[{method}]{accuracy(request)}]"
    )
    return Export(text, (*pipeline_notes(request, True), tr("Any software built on PROJ can apply it.")))

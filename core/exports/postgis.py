"""A SQL function that applies the fit inside PostGIS."""

from __future__ import annotations

from dataclasses import replace

from ..affine import Affine
from ..pipelines import number
from ..systems import System
from ..text import tr
from .base import Export, Request
from .commands import file_notes
from .matrices import exact_matrix

_WITH_Z = "CASE ST_Zmflag(geom) WHEN 0 THEN ST_Force3D(geom) WHEN 1 THEN ST_Force4D(geom) ELSE geom END"


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _srid(system: System) -> int:
    for candidate in (system, System(system.horizontal)):
        authority, _, code = (candidate.code or "").partition(":")
        if authority == "EPSG" and code.isdigit():
            return int(code)
    return 0


def _affine(geometry: str, affine: Affine) -> str:
    return f"ST_Affine({geometry}, {', '.join(map(number, [*affine.matrix.ravel(), *affine.shift]))})"


def sql(request: Request) -> Export:
    way = request.transformation
    srid = _srid(way.output)
    ways = [way]
    if way.backwards and way.height_moves_position and "geocentric" not in (way.input.kind, way.output.kind):
        # PostGIS would put 2D geometry at Z = 0 of the target, and it belongs at Z = 0 of the source.
        ways.append(replace(way, plan_only=True))
    matrices = [exact_matrix(each) for each in ways]
    geometry = _WITH_Z if way.output.kind == "geocentric" else "geom"
    calls = [
        _affine(geometry, matrix)
        if matrix
        else f"ST_TransformPipeline({geometry}, {_literal(each.pipeline())})"
        for each, matrix in zip(ways, matrices)
    ]
    call = (
        calls[0] if len(calls) == 1 else f"CASE WHEN ST_Zmflag(geom) >= 2 THEN {calls[0]} ELSE {calls[1]} END"
    )
    name = "datumfit_inverse" if request.inverse else "datumfit_transform"
    body = " ".join(["SELECT", f"ST_SetSRID({call}, {srid})"])
    text = (
        f"-- {request.title}\n"
        f"CREATE OR REPLACE FUNCTION {name}(geom geometry) RETURNS geometry\n"
        f"LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS\n{_literal(body)};"
    )
    notes = [request.title, tr("Run it once, then call {name}(geom) in any query.", name=name)]
    if not all(matrices):
        notes.append(tr("It needs PostGIS 3.4 or later."))
    if not srid:
        notes.append(tr("The result has SRID 0, because its system has no EPSG code."))
    return Export(text, (*notes, *file_notes(request)))

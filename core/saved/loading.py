"""A fit from JSON. Nothing in the file is run: even its pipeline is rebuilt from the parameters."""

from __future__ import annotations

import base64
import json
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from .. import files, registry
from ..correction.collocation import Covariance
from ..correction.correcting import Correction
from ..correction.grid import Grid, GridChart, Mesh
from ..errors import InputError, OutputError
from ..formula import Formula
from ..observing import observe
from ..points import Pairs, PointSet
from ..result import CONTROL, REJECTED, ROLES, Control, Fit
from ..settings import Settings
from ..spaces import Space
from ..systems import System
from ..text import shorten, tr
from . import format
from .saving import at_home

_DAMAGE = (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError, zlib.error, CRSError)


def load_fit(path: files.PathLike) -> Fit:
    """Open a saved fit. A correction's file for PROJ is rebuilt beside it if it is missing."""
    fit = at_home(parse_fit(files.read_bytes(path, format.MOST_BYTES), str(path), Path(path).parent), path)
    if fit.correction:
        # DatumFit itself does not need that file, so a place where nothing can be written is no obstacle.
        with suppress(OutputError):
            fit.correction.grid.file()
    return fit


def parse_fit(content: bytes, name: str, folder: Path | None = None) -> Fit:
    document = _document(content, name)
    try:
        if len(document["points"]) > format.MOST_PAIRS:
            raise InputError(tr("{name} has more than {most:,} pairs.", name=name, most=format.MOST_PAIRS))
        if format.checksum(document) != document["checksum"]:
            raise InputError(
                tr(
                    "{name} is damaged, or was edited: its content does not match its checksum. Use a backup "
                    "or fit again. To enter parameters of your own, define a transformation from them.",
                    name=name,
                )
            )
        return _fit(document, folder)
    except _DAMAGE as error:
        cause = tr("{key} is missing", key=error) if isinstance(error, KeyError) else shorten(str(error))
        raise InputError(
            tr("{name} is damaged ({cause}). Use a backup or fit again.", name=name, cause=cause)
        ) from error


def _depth(content: bytes) -> int:
    others = bytes(set(range(256)) - set(b'"[]{}'))
    marks = np.frombuffer(
        content.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, others), np.uint8
    )
    quotes = marks == ord('"')
    brackets = marks[~quotes & ~np.logical_xor.accumulate(quotes)]
    opening = (brackets == ord("[")) | (brackets == ord("{"))
    return int(np.cumsum(2 * opening.astype(np.int8) - 1, dtype=np.int32).max(initial=0))


def _document(content: bytes, name: str) -> dict[str, Any]:
    foreign = InputError(tr("{name} is not a fit saved by DatumFit.", name=name))
    try:
        # A shell on Windows may have redirected the JSON into UTF-16.
        text = content.decode(json.detect_encoding(content))
        if _depth(text.encode()) > format.MOST_DEPTH:
            raise InputError(
                tr(
                    "{name} nests deeper than {most} levels, so it is no saved fit.",
                    name=name,
                    most=format.MOST_DEPTH,
                )
            )
        document = json.loads(text)
    except ValueError as error:
        if b'"datumfit"' not in content[:200]:
            raise foreign from error
        raise InputError(
            tr("{name} is damaged or cut short ({cause}). Use a backup or fit again.", name=name, cause=error)
        ) from error
    if not isinstance(document, dict) or document.get("format") != format.NAME:
        raise foreign
    version = document.get("format_version")
    if isinstance(version, (int, float)) and version > format.VERSION:
        raise InputError(
            tr(
                "{name} has format version {version}, from a newer DatumFit; this one reads up to {ours}. "
                "Update DatumFit.",
                name=name,
                version=version,
                ours=format.VERSION,
            )
        )
    if version != format.VERSION:
        raise InputError(tr("{name} is damaged: it has no valid format version.", name=name))
    return document


def _system(side: Mapping[str, Any], folder: Path | None) -> System:
    geoid = side["geoid"]
    if geoid and folder and not Path(geoid).is_file() and (folder / PureWindowsPath(geoid).name).is_file():
        # The fit and its geoid grid have moved together.
        geoid = str(folder / PureWindowsPath(geoid).name)
    return System.of(side["crs"] and CRS.from_wkt(side["crs"]), side["z_unit"], geoid, side["mirrored"])


def _fit(document: Mapping[str, Any], folder: Path | None) -> Fit:
    settings, model = Settings(**document["settings"]), registry.MODELS[document["model"]]
    systems = _system(document["source"], folder), _system(document["target"], folder)
    origin = document["origin"] and tuple(document["origin"])
    space = Space.of(document["space"], model, systems, document["heights_fitted"], origin)
    pivot = np.array(document["pivot"] or (0, 0, 0), float)
    formula = Formula(model, settings.form, settings.height_model, pivot)
    parameters = {name: float(document["parameters"][name]) for name in formula.names}
    fit = Fit(
        settings,
        formula,
        space,
        document["method"],
        parameters,
        details=document["details"],
        notes=tuple(document["notes"]),
    )
    points = document["points"]
    if not points:
        return fit
    pairs = Pairs(
        _side(document, "source", systems[0]),
        _side(document, "target", systems[1]),
        **{key: tuple(names) for key, names in document["matching"].items()},
    )
    roles = np.array([ROLES.index(point["role"]) for point in points], np.int8)
    observations = observe(pairs, model, space, settings, (roles == CONTROL) | (roles == REJECTED))
    own = [point.get("method", {}) for point in points if point["role"] == "control"]
    return replace(
        fit,
        control=Control(pairs, observations, roles),
        columns={name: np.array([values[name] for values in own], float) for name in own[0]},
        correction=_correction(document, space) if document["correction"] else None,
    )


def _side(document: Mapping[str, Any], side: str, system: System) -> PointSet:
    points = document["points"]
    coordinates = format.vectors(points, side)
    if coordinates is None:
        raise KeyError(side)
    return PointSet(
        [point.get(f"{side}_id", point["id"]) for point in points],
        coordinates,
        system,
        format.vectors(points, f"{side}_std"),
        document[side]["name"],
        undulated=document[side]["undulated"],
    )


def _correction(document: Mapping[str, Any], space: Space) -> Correction:
    stored, points = document["correction"], document["points"]
    mesh = Mesh(np.array(stored["x"], float), np.array(stored["y"], float))
    count = len(mesh.x) * len(mesh.y)
    packed = zlib.decompressobj().decompress(base64.b64decode(stored["shifts"]), min(12 * count, 2**26))
    chart = GridChart(space.target, stored["centre"] and tuple(stored["centre"]))
    return Correction(
        Grid(chart, mesh, np.frombuffer(packed, "<f4").reshape(count, 3)),
        np.array([point["cross_validated"] for point in points], float),
        np.array([point["outlier"] and point["role"] == "control" for point in points], bool),
        {name: Covariance(**values) for name, values in stored["covariances"].items()},
    )

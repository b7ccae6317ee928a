"""A GNSS receiver's export, which has columns for a grid, for degrees and for its base, filled or not."""

from __future__ import annotations

from dataclasses import replace

from ...base.text import listing
from ...crs.systems import System
from ...findings import Finding
from ..cells import vocabulary as known
from ..cells.column_names import Name, name_of
from .decoding import Text
from .layout import Layout

_GEOCENTRIC = frozenset(("ecef", "geocentric", "cartesian"))


def suited(
    text: Text, layout: Layout, names: list[Name], given: dict[str, int], system: System
) -> tuple[list[Name], list[Finding]]:
    """The names, without a role for the rivals that are empty or do not suit the CRS."""
    kept: dict[str, list[int]] = {}
    rivals = {role: [at for at, name in enumerate(names) if name.role == role] for role in "xyz"}
    if min(len(rivals["x"]), len(rivals["y"])) < 2 or given.keys() & {"x", "y"}:
        return names, []
    for role, columns in rivals.items():
        columns = [at for at in columns if not names[at].has(known.STATION)] or columns
        filled = [at for at in columns if _is_filled(layout, at)]
        if role == "z":
            suitable = [at for at in columns if is_height_for(names[at], system)]
            # Heights of another kind would be off by the geoid, which only a bare grid may leave open.
            either = system.kind in ("local", "projected") and not (system.vertical_name or system.geoid)
            after = max(kept["x"] + kept["y"]) + 1
            plain = [
                at
                for at in filled
                if at == after and not names[at].has(known.ELLIPSOIDAL | known.ORTHOMETRIC)
            ]
            fallback = filled if either else plain
            kept[role] = [at for at in suitable if at in filled] or fallback
            kept[role] = [after] if after in kept[role] and system.kind != "local" else kept[role]
        else:
            kept[role] = [at for at in filled if _is_axis_for(names[at], system)] or filled or columns
    if system.kind == "geocentric" and len(kept["x"]) > 1:
        for role in "xyz":
            kept[role] = [at for at in kept[role] if names[at].has(_GEOCENTRIC)] or kept[role]
    names = [
        replace(name, role=None) if name.role in kept and at not in kept[name.role] else name
        for at, name in enumerate(names)
    ]
    header = layout.header or []
    if len({name_of(header[at]).angular for at in rivals["x"]}) == 2:
        names = [_as_deviation(name) if _is_filled(layout, at) else name for at, name in enumerate(names)]
    labels = listing(f"'{header[at]}'" for role in "xyz" for at in kept[role])
    return names, [text.note("columns-read/for-crs", labels=labels)]


def _is_filled(layout: Layout, column: int) -> bool:
    return any(cell.lower() not in known.NO_VALUE for cell in layout.column(column))


def _is_axis_for(name: Name, system: System) -> bool:
    if system.kind == "geocentric":
        return name.lettered
    return system.kind == "local" or (
        name.angular == (system.kind == "geographic") and not name.has(_GEOCENTRIC)
    )


def is_height_for(name: Name, system: System) -> bool:
    if system.kind == "geocentric":
        return name.has({"z"})
    ellipsoidal = system.kind == "geographic" and not (system.vertical_name or system.geoid)
    return name.has(known.ELLIPSOIDAL) == ellipsoidal and not name.has(_GEOCENTRIC)


def _as_deviation(name: Name) -> Name:
    """Elsewhere, an RMS column is as likely a residual of some earlier fit."""
    if not name.has({"rms"}):
        return name
    role = name_of(" ".join(word for word in name.words if word != "rms")).role
    return replace(name, role=f"s{role}") if role in ("x", "y", "z") else name

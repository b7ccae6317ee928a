"""What the name of one column says about it."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from . import vocabulary as known
from .vocabulary import words

_AXES = {"x": known.EAST | known.LONGITUDE, "y": known.NORTH | known.LATITUDE, "z": known.HEIGHT}
# With the Cyrillic and the Greek ones that look the same.
_LETTERS = {**dict.fromkeys("xeхχ", "x"), **dict.fromkeys("ynуυ", "y"), **dict.fromkeys("zhнζη", "z")}
_HARMLESS = known.PLAIN | known.ORTHOMETRIC | known.ELLIPSOIDAL | {*known.LENGTHS, *known.ANGLES}
_JOINED = re.compile(
    r"(s|sd|std|sigma|σ|coord|point|grid|utm|ortho|ell)(x|y|z|e|n|h|lat|lon|east|north|easting|northing|height)"
    r"|([xyz])(coord|coordinate|wert)"
)
_LONGEST_NAME = 200
#: Written before the name of a column that is only carried along, so that it is not read as a coordinate.
KEPT = "kept_"


@dataclass(frozen=True)
class Name:
    #: A role; `spare` for a second-rate id; `n?` for a bare N, which has three meanings.
    role: str | None = None
    words: tuple[str, ...] = ()
    #: Every word is understood, as in "Ortho Height" but not in "Tree Height".
    certain: bool = True
    #: It yields to any other name for its role.
    rarer: bool = False
    #: An angle that is counted west or south.
    negative: bool = False

    def has(self, group: frozenset[str] | set[str]) -> bool:
        return not group.isdisjoint(self.words)

    @property
    def angular(self) -> bool:
        return self.has(known.LONGITUDE | known.LATITUDE)

    @property
    def core(self) -> tuple[str, ...]:
        """Without units and the like."""
        return tuple(word for word in self.words if word not in _HARMLESS and not word.isdigit())

    @property
    def letter(self) -> str | None:
        """`x` or `y`, if the name has one of them."""
        return next((_LETTERS[word] for word in self.words if word in "xyхуχυ" and word in _LETTERS), None)

    @property
    def lettered(self) -> bool:
        """Only X or Y says which axis this is."""
        return self.letter == self.role and not self.has(_AXES["x"] | _AXES["y"] | known.X_NORTH | {"e", "n"})

    @property
    def unknown(self) -> frozenset[str]:
        return frozenset(self.core) - set(_LETTERS)

    def unit(self, units: dict[str, float]) -> float | None:
        return next((units[word] for word in self.words if word in units), None)


@lru_cache(maxsize=1024)
def name_of(header: str) -> Name:
    """
    >>> [name_of(text).role for text in ("ETRS89 Latitude", "X (north)", "sigma_E", "Antenna height")]
    ['y', 'y', 'sx', None]
    """
    if header.strip() == "#" or header.strip().lower() in ("n°", "nº"):
        return Name("id")
    if header.startswith(KEPT):
        return Name()
    parts: list[str] = []
    for word in words(header) if len(header) <= _LONGEST_NAME else []:
        joined = _JOINED.fullmatch(word)
        parts += filter(None, joined.groups()) if joined else [word]
    name = Name(None, tuple(parts), rarer=not known.RARER.isdisjoint(parts))
    if angle := _counted_back(name, header):
        return angle
    if name.has(known.UNDULATION) or {"geoid", "separation"} <= set(parts):
        return replace(name, role=None if name.has(known.DEVIATION) else "n")
    if name.has(known.OTHER):
        return name
    if name.core == ("n",):
        return replace(name, role="n?")
    # A word says more than a letter: "X (north)" is a northing.
    axes = {axis for axis, group in _AXES.items() if name.has(group)}
    if name.has(known.DATUMS):
        plan = axes - {"z"} or {_LETTERS[word] for word in parts if word in _LETTERS} - {"z"}
        axes, name = (axes - {"z"}, replace(name, rarer=True)) if plan else ({"z"}, name)
    if not axes:
        letters = [word for word in parts if word in _LETTERS]
        axes = {_LETTERS[word] for word in [word for word in letters if word in "en"] or letters}
        if name.has(known.X_NORTH) and name.letter:
            axes = {"y" if name.letter == "x" else "x"}
    if len(axes) == 1:
        axis = axes.pop()
        rest = set(name.core) - _AXES[axis] - set(_LETTERS) - known.DEVIATION - known.DATUMS
        return replace(name, role="s" + axis if name.has(known.DEVIATION) else axis, certain=not rest)
    if not axes and parts:
        if name.has(known.IDS):
            rest = set(name.core) - known.IDS - known.SPARE_IDS
            if not rest:
                return replace(name, role="id")
            if parts[-1] in ("id", "name", "no", "nr", "number"):
                return replace(name, role="spare")
        elif set(parts) <= known.SPARE_IDS:
            return replace(name, role="spare")
    return name


def _counted_back(name: Name, header: str) -> Name | None:
    """Such as "Longitud Oeste" or "Lat (S)"; but "Longitude E/W" is counted as ever."""
    south = known.SOUTH | ({"s"} if re.search(r"[(\[°] ?S ?[)\]]|° ?S$", header) else set())
    for axis, angle, back, ahead in (
        ("x", known.LONGITUDE, known.WEST, known.EAST | {"e"}),
        ("y", known.LATITUDE, south, known.NORTH | {"n"}),
    ):
        rest = Name(None, tuple(word for word in name.words if word not in back))
        if name.has(angle) and name.has(back) and not rest.has(ahead | known.OTHER | known.DEVIATION):
            return replace(name, role=axis, negative=True)
    return None


def names_of(header: list[str]) -> list[Name]:
    """Single letters take their meaning from their neighbours."""
    names = [name_of(cell) for cell in header]
    cores = {name.core for name in names}
    roles = {name.role for name in names}
    meanings: dict[tuple[str, ...], tuple[str, tuple[str, ...]]] = {}
    if not roles & {"x", "y"}:
        if {("b",), ("l",)} <= cores:
            meanings = {("l",): ("x", ("lon",)), ("b",): ("y", ("lat",))}
        elif {("r",), ("h",)} <= cores:
            meanings = {("r",): ("x", ()), ("h",): ("y", ())}
    eastings = sum(name.role == "x" and name.has(known.EAST | {"e"}) for name in names)
    # Beside a longitude and a latitude, an easting still lacks its northing.
    missing = min(eastings, sum((name.role == "x") - (name.role == "y") for name in names))
    for column, name in enumerate(names):
        if name.core in meanings:
            role, more = meanings[name.core]
            names[column] = replace(name, role=role, words=name.words + more)
        elif name.role == "n?":
            if eastings and ("y" not in roles or (missing > 0 and column)):
                names[column], missing = replace(name, role="y"), missing - 1
            else:
                names[column] = replace(name, role="spare" if column == 0 else "n")
    return names


def names_both_axes(header: list[str]) -> bool:
    return {"x", "y"} <= {name.role for name in names_of(header)}


def says_north_first(line: str) -> bool:
    """Whether a title or a comment speaks of northing before easting."""
    for word in words(line[:_LONGEST_NAME]):
        if word in _AXES["x"] or word == "x" or word.startswith("penz"):
            return False
        if word.startswith("pnez"):
            return True
        if word in _AXES["y"] or word == "y":
            return any(other in _AXES["x"] or other == "x" for other in words(line[:_LONGEST_NAME]))
    return bool(re.search(r"\bN\W{1,3}E\b", line))

"""The CRS that a file names above its table."""

from __future__ import annotations

import re
from collections.abc import Iterable

_LABEL = re.compile(r"(?:crs|srs|coordinate (?:reference )?system|projection)\s*[:=,;\t]\s*", re.IGNORECASE)
_CODE = re.compile(r"(?:EPSG|ESRI|IGNF|OGC) ?: ?[\w+]+", re.IGNORECASE)
_DEFINITION = re.compile(r"\+proj=|[A-Z_]+(?:CS|CRS)\[")
_UTM = re.compile(r"WGS ?84 UTM (0?[1-9]|[1-5][0-9]|60) ?([NS])", re.IGNORECASE)


def declared_crs(lines: Iterable[str]) -> str | None:
    """Only a line that is nothing but a CRS counts: a title may as well name the CRS to convert to.

    >>> declared_crs(["WGS84 UTM 17N"]), declared_crs(["# CRS: EPSG:27700"]), declared_crs(["To EPSG:4326"])
    ('EPSG:32617', 'EPSG:27700', None)
    """
    found = set()
    for line in lines:
        line = line.lstrip("#/ \t").rstrip(",; \t")
        label = _LABEL.match(line)
        line = line[label.end() :] if label else line
        utm = _UTM.fullmatch(line)
        if utm:
            found.add(f"EPSG:{(32600 if utm[2] in 'Nn' else 32700) + int(utm[1])}")
        elif _CODE.fullmatch(line):
            found.add(line.replace(" ", "").upper())
        elif _DEFINITION.match(line):
            found.add(line)
    return found.pop() if len(found) == 1 else None

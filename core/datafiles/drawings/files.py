"""Read a DXF file and write it again, in its own version and form, and tell what did not come through."""

from __future__ import annotations

import codecs
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import ezdxf
from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.entities.factory import ENTITY_CLASSES
from ezdxf.lldxf import const
from ezdxf.lldxf.tagger import ascii_tags_loader, binary_tags_loader
from ezdxf.tools.codepage import toencoding

from ...base.errors import DatumFitError, InputError
from ...base.files import cannot_read
from ...base.text import listing, shorten, tr
from ..passage import Passage
from .dwg import closed_format

_BINARY = b"AutoCAD Binary DXF"
_ENDS_WELL = re.compile(rb"ENDSEC\s+(999\s.*\s+)*0\s+EOF|ENDSEC\0+EOF")
_OBJECTS = re.compile(rb"(?<=\n) *0\s+SECTION\s+2\s+OBJECTS\s.*?\sENDSEC *\r?\n", re.DOTALL)
# These come and go with the entities that own them.
_PARTS = ("SECTION", "ENDSEC", "BLOCK", "ENDBLK", "SEQEND", "VERTEX", "EOF")
_COORDINATES, _INVISIBLE = range(10, 60), 60
# Group codes that R12 lacks: a dash scale, invisibility, a line weight, a true colour and a transparency.
_SINCE = {**dict.fromkeys((48, 60, 370), const.DXF2000), **dict.fromkeys((420, 440), const.DXF2004)}
# Bytes, within which the header lies.
_HEAD = 2**16

Report = Callable[[float], None]


@dataclass(eq=False)
class File:
    document: Any
    binary: bool
    #: The one that it claims.
    version: str
    #: How many entities of each type the file had, in its layouts and its blocks.
    census: Counter[str]
    #: $INSUNITS; 0 if the file does not say. ezdxf would assume metres.
    units: int


def _variable(head: bytes, name: bytes) -> str:
    found = re.search(rb"\n" + re.escape(name) + rb"\s*\n *\d+ *\r?\n([^\r\n]*)", head)
    return found[1].decode("latin-1").strip() if found else ""


def _encoding(head: bytes) -> str:
    if head.startswith(codecs.BOM_UTF8) or _variable(head, b"$ACADVER") >= const.DXF2007:
        return "utf-8-sig"
    page = _variable(head, b"$DWGCODEPAGE").lower()
    with suppress(LookupError):
        # ezdxf knows the code pages of Windows alone, and old survey programs use those of DOS.
        return codecs.lookup(re.sub("^(dos|ansi_)", "cp", page)).name
    return toencoding(page)


def _tags(data: bytes, census: Counter[str], report: Report) -> Iterator[Any]:
    stream = io.BytesIO(data)
    if data.startswith(_BINARY):
        tags = binary_tags_loader(data)
    else:
        tags = ascii_tags_loader(io.TextIOWrapper(stream, _encoding(data[:_HEAD]), "surrogateescape"))
    section, previous = "", ""
    for count, tag in enumerate(tags):
        if previous == "SECTION":
            section = str(tag.value).strip()
        previous = tag.value.strip() if tag.code == 0 else ""
        if previous and section in ("ENTITIES", "BLOCKS") and previous not in _PARTS:
            census[previous] += 1
        if not count % 50_000:
            report(stream.tell() / len(data))
        yield tag


def _with_true_version(data: bytes, report: Report) -> bytes:
    """Simple programs write newer entities under R12's name, or with no header. ezdxf would misread those."""
    stated, census = _variable(data[:_HEAD], b"$ACADVER"), Counter[str]()
    if data.startswith(_BINARY) or stated > const.DXF12:
        return data
    # The tables, which come before the first entity, use those codes for other things.
    needed = [_SINCE[tag.code] for tag in _tags(data, census, report) if census and tag.code in _SINCE]
    needed += [ENTITY_CLASSES[kind].MIN_DXF_VERSION_FOR_EXPORT for kind in census if kind in ENTITY_CLASSES]
    if (version := max(needed, default=const.DXF12).encode()) <= const.DXF12.encode():
        return data
    # R12 has no objects, and those that such programs add do not hold together in a later version.
    if b"\nIMAGEDEF" not in data:
        data = _OBJECTS.sub(b"", data, count=1)
    # Later versions are in UTF-8, which this file is not. `write` goes on to those.
    version = min(version, const.DXF2004.encode())
    if stated:
        return re.sub(rb"(\$ACADVER\s+1\s+)\w+", lambda found: found[1] + version, data, count=1)
    variable = b"9\n$ACADVER\n1\n" + version + b"\n"
    if found := re.search(rb"SECTION\s+2\s+HEADER *\r?\n", data[:_HEAD]):
        return data[: found.end()] + variable + data[found.end() :]
    mark = codecs.BOM_UTF8 * data.startswith(codecs.BOM_UTF8)
    return mark + b"0\nSECTION\n2\nHEADER\n" + variable + b"0\nENDSEC\n" + data[len(mark) :]


def _load(data: bytes, census: Counter[str], passage: Passage, report: Report) -> Any:
    try:
        return Drawing.load(_tags(data, census, report))
    except Exception as error:
        if data.startswith(_BINARY) or isinstance(error, (DatumFitError, MemoryError)):
            raise
    census.clear()
    for tag in _tags(data, census, report):
        # The repair would make a number of a damaged one.
        if tag.code in _COORDINATES:
            float(tag.value)
    passage.notes.append(
        tr("{name} breaks the rules of DXF, and was repaired. Look the result over.", name=passage.name)
    )
    return recover.read(io.BytesIO(data))[0]


def read(passage: Passage, report: Report) -> File:
    name, census = passage.name, Counter[str]()
    try:
        given = passage.path.read_bytes()
    except OSError as error:
        raise cannot_read(passage.path, error) from error
    _require_whole(given, name)
    try:
        data = _with_true_version(given, report)
        document = _load(data, census, passage, report)
    except (DatumFitError, MemoryError):
        raise
    # On a damaged file, ezdxf fails in many ways.
    except Exception as error:
        cause = shorten(str(error) or type(error).__name__, 100)
        raise InputError(
            tr("{name} is damaged ({cause}). Save it again from a CAD program.", name=name, cause=cause)
        ) from error
    if data is not given:
        document.tables.create_table_handles()
    version = document.loaded_dxfversion if data is given else const.DXF12
    units = document.header.get("$INSUNITS", 0) * (b"$INSUNITS" in data[:_HEAD])
    return File(document, data.startswith(_BINARY), version, census, units)


def _require_whole(data: bytes, name: str) -> None:
    if re.match(rb"AC\d{4}", data):
        raise closed_format(name)
    if not (data.startswith(_BINARY) or re.search(rb"0 *\r?\nSECTION", data[:_HEAD])):
        raise InputError(tr("{name} is not a DXF file.", name=name))
    if not _ENDS_WELL.search(data[-(2**12) :]):
        raise InputError(
            tr("{name} is cut short: its end mark is missing. Copy or export it again.", name=name)
        )


def _keep_hidden(document: Any) -> None:
    """ezdxf 1.1 does not write that an entity is invisible, on which the states of dynamic blocks rest."""
    if ezdxf.version >= (1, 2):
        return

    def export(entity: Any, writer: Any) -> None:
        type(entity).export_acdb_entity(entity, writer)
        writer.write_tag2(_INVISIBLE, 1)

    for entity in (each for block in document.blocks for each in block):
        if entity.dxf.is_supported("invisible") and entity.dxf.invisible:
            entity.export_acdb_entity = partial(export, entity)


def write(file: File, draft: Path, name: str, report: Report) -> list[str]:
    document, notes = file.document, []
    # ezdxf would leave out what the version does not have, such as an ellipse that was a circle.
    needed = max(
        (each.MIN_DXF_VERSION_FOR_EXPORT for block in document.blocks for each in block), default=const.DXF12
    )
    document.dxfversion = max(document.dxfversion, needed)
    if document.dxfversion != file.version:
        notes.append(
            tr(
                "{name} was written as DXF {release}, a later version.",
                name=name,
                release=document.acad_release,
            )
        )
    _keep_hidden(document)
    document.saveas(draft, fmt="bin" if file.binary else "asc")
    stored = Counter[str]()
    sum(1 for _ in _tags(draft.read_bytes(), stored, report))
    if lost := file.census - stored:
        notes.append(
            tr(
                "Entities of {name} that are empty, not valid or only the frame of a text were left out: "
                "{entities}.",
                name=name,
                entities=listing(f"{count} {kind}" for kind, count in lost.items()),
            )
        )
    return notes

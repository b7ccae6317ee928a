"""Read a DXF file and write it again, in its own version and form, and tell what did not come through."""

from __future__ import annotations

import codecs
import io
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ezdxf import recover
from ezdxf.document import Drawing
from ezdxf.lldxf import const
from ezdxf.lldxf.tagger import ascii_tags_loader, binary_tags_loader
from ezdxf.tools.codepage import toencoding

from ...base.errors import DatumFitError, InputError
from ...base.text import listing, shorten, tr
from ..passage import Passage
from .dwg import closed_format

_BINARY = b"AutoCAD Binary DXF"
_ENDS_WELL = re.compile(rb"ENDSEC\s+(999\s.*\s+)*0\s+EOF|ENDSEC\0+EOF")
# These come and go with the entities that own them.
_PARTS = ("SECTION", "ENDSEC", "BLOCK", "ENDBLK", "SEQEND", "VERTEX", "EOF")
_COORDINATES = range(10, 60)

Report = Callable[[float], None]


@dataclass(eq=False)
class File:
    document: Any
    binary: bool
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


def _tags(path: Path, census: Counter[str], report: Report) -> Iterator[Any]:
    with open(path, "rb") as file:
        head, size = file.read(2**16), os.fstat(file.fileno()).st_size
        file.seek(0)
        if head.startswith(_BINARY):
            tags = binary_tags_loader(file.read())
        else:
            tags = ascii_tags_loader(io.TextIOWrapper(file, _encoding(head), "surrogateescape"))
        section, previous = "", ""
        for count, tag in enumerate(tags):
            if previous == "SECTION":
                section = str(tag.value).strip()
            previous = tag.value.strip() if tag.code == 0 else ""
            if previous and section in ("ENTITIES", "BLOCKS") and previous not in _PARTS:
                census[previous] += 1
            if section == "HEADER" and tag.code == 9:
                census[tag.value.strip()] = 0
            if not count % 50_000:
                report(file.tell() / size)
            yield tag


def read(passage: Passage, report: Report) -> File:
    name, census = passage.name, Counter[str]()
    try:
        binary = _check_ends(passage.path, name)
        try:
            document = Drawing.load(_tags(passage.path, census, report))
        except Exception as error:
            if binary or isinstance(error, (OSError, DatumFitError, MemoryError)):
                raise
            census.clear()
            for tag in _tags(passage.path, census, report):
                # The repair would make a number of a damaged one.
                if tag.code in _COORDINATES:
                    float(tag.value)
            document, _ = recover.readfile(passage.path)
            passage.notes.append(
                tr("{name} breaks the rules of DXF, and was repaired. Look the result over.", name=name)
            )
    except OSError as error:
        raise passage.unreadable(error) from error
    except (DatumFitError, MemoryError):
        raise
    # On a damaged file, ezdxf fails in many ways.
    except Exception as error:
        cause = shorten(str(error) or type(error).__name__, 100)
        raise InputError(
            tr("{name} is damaged ({cause}). Save it again from a CAD program.", name=name, cause=cause)
        ) from error
    return File(document, binary, +census, document.header.get("$INSUNITS", 0) * ("$INSUNITS" in census))


def _check_ends(path: Path, name: str) -> bool:
    """Whether it is binary."""
    with open(path, "rb") as file:
        head = file.read(2**16)
        file.seek(max(file.seek(0, os.SEEK_END) - 2**12, 0))
        tail = file.read()
    if re.match(rb"AC\d{4}", head):
        raise closed_format(name)
    if not (head.startswith(_BINARY) or re.search(rb"0 *\r?\nSECTION", head)):
        raise InputError(tr("{name} is not a DXF file.", name=name))
    if not _ENDS_WELL.search(tail):
        raise InputError(
            tr("{name} is cut short: its end mark is missing. Copy or export it again.", name=name)
        )
    return head.startswith(_BINARY)


def write(file: File, draft: Path, name: str, report: Report) -> list[str]:
    document, notes = file.document, []
    # Simple programs write newer entities into a file without a header, and ezdxf would leave those out.
    needed = max(
        (each.MIN_DXF_VERSION_FOR_EXPORT for block in document.blocks for each in block), default=const.DXF12
    )
    document.dxfversion = max(document.dxfversion, needed)
    if document.dxfversion != document.loaded_dxfversion:
        notes.append(
            tr(
                "{name} was written as DXF {release}, a later version.",
                name=name,
                release=document.acad_release,
            )
        )
    document.saveas(draft, fmt="bin" if file.binary else "asc")
    stored = Counter[str]()
    sum(1 for _ in _tags(draft, stored, report))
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

"""XML as a stream of small elements. A document type is refused, since its entities can fill any memory."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from ...base.errors import InputError
from ...base.text import shorten, tr
from ..text.decoding import marked_encoding
from .base import Content

PIECE = 2**18
MOST_DEPTH = 100
#: Bytes in one tag, and in one element that is kept.
LARGEST_ELEMENT = 16 * 2**20
_FIRST_TAG = re.compile(r"<!--.*?-->|<\?.*?\?>|<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)
_ENCODING = re.compile(r"""<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.:-]+)""")


@dataclass
class Element:
    """Names are without their namespace."""

    name: str
    attributes: dict[str, str]
    line: int
    #: The names of the elements around it.
    within: tuple[str, ...] = ()
    content: list[str | Element] = field(default_factory=list)

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "")

    @property
    def text(self) -> str:
        return "".join(part for part in self.content if isinstance(part, str))

    def children(self, *names: str) -> list[Element]:
        return [part for part in self.content if isinstance(part, Element) and part.name in names]

    def text_of(self, name: str) -> str:
        return "".join(child.text for child in self.children(name)[:1])


def root_of(content: Content) -> str:
    """The name of the outermost element; empty for what is no XML."""
    if not content.head.lstrip().startswith("<"):
        return ""
    return next((found[1] for found in _FIRST_TAG.finditer(content.head[:8192]) if found[1]), "")


def elements_of(
    content: Content, wanted: Collection[str], encoding: str | None, marks: Collection[str] = ()
) -> Iterator[Element]:
    """Decoded here, because expat knows no encoding with several bytes to a letter but Unicode's."""
    declared = _ENCODING.match(content.head.lstrip())
    # Files that declare ASCII or UTF-16 are often UTF-8.
    named = declared[1] if declared and not re.search("ascii|utf", declared[1], re.IGNORECASE) else "utf-8"
    encoding = marked_encoding(content.data, encoding) or named
    try:
        text = content.data.decode(encoding).lstrip("\ufeff \r\n\t")
    except (LookupError, ValueError) as error:
        raise InputError(
            tr(
                "{name} is not valid {encoding}. Give its encoding with --encoding, such as cp1252.",
                name=content.name,
                encoding=shorten(encoding),
            )
        ) from error
    pieces = (text[at : at + PIECE].encode("utf-8", "replace") for at in range(0, len(text), PIECE))
    return elements(content.name, pieces, wanted, "utf-8", marks)


def elements(
    name: str,
    pieces: Iterable[bytes],
    wanted: Collection[str],
    encoding: str | None = None,
    marks: Collection[str] = (),
) -> Iterator[Element]:
    """Each of those `wanted`, whole; and each of the `marks` as it begins, without its content."""
    parser = expat.ParserCreate(encoding)
    parser.buffer_text = True
    path: list[str] = []
    kept: list[Element] = []
    done: list[Element] = []
    fed = began = 0

    def refusal(cause: str) -> InputError:
        return InputError(
            tr("{name}, line {line}: {message}", name=name, line=parser.CurrentLineNumber, message=cause)
        )

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal began
        tag = tag.rpartition(":")[2]
        if kept or tag in wanted or tag in marks:
            if ":" in "".join(attributes):
                # The first wins: LibreOffice follows office:value-type with one of its own.
                attributes = {key.rpartition(":")[2]: attributes[key] for key in reversed(attributes)}
            element = Element(tag, attributes, parser.CurrentLineNumber, () if kept else tuple(path))
            if kept:
                kept[-1].content.append(element)
            else:
                began = parser.CurrentByteIndex
            (kept if kept or tag in wanted else done).append(element)
        path.append(tag)
        if len(path) > MOST_DEPTH:
            raise refusal(tr("it nests deeper than {most} levels.", most=MOST_DEPTH))

    def end(_tag: str) -> None:
        path.pop()
        if len(kept) == 1:
            done.append(kept[0])
        del kept[-1:]

    def characters(text: str) -> None:
        if kept:
            kept[-1].content.append(text)

    def document_type(*_: Any) -> None:
        raise refusal(
            tr("it has a DOCTYPE, which can define entities. Export it again, or remove that line.")
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, document_type
    try:
        for piece in pieces:
            parser.Parse(piece, False)
            fed += len(piece)
            if fed - (began if kept else max(parser.CurrentByteIndex, 0)) > LARGEST_ELEMENT:
                raise refusal(tr("one element is larger than {size} MB.", size=LARGEST_ELEMENT // 2**20))
            yield from done
            done.clear()
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(
            tr("{name} is damaged or cut short ({cause}). Export it again.", name=name, cause=error)
        ) from error
    yield from done

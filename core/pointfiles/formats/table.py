"""A table of text, or a sheet: with one set of coordinates, or with both."""

from __future__ import annotations

from collections.abc import Callable

from ...base.errors import InputError
from ...base.text import tr
from ..text.decoding import Text
from ..text.options import ReadOptions
from ..text.point_list import PointFile, read_list
from .base import Content, Format, Links, Side
from .heights import read_height_list
from .markup import root_of
from .records import linked
from .two_systems import read_both


def table_format(
    recognises: Callable[[Content], bool], text_of: Callable[[Content, ReadOptions], Text]
) -> Format:
    def points(content: Content, side: Side) -> PointFile:
        text = text_of(content, side.options)
        try:
            file = read_list(text, side.options, side.system_of)
        except InputError:
            if side.control and (heights := read_height_list(text, side.options, side.system_of)):
                return heights
            raise
        if side.control and not (file.points.reading.header or file.has_z):
            # One damaged row with two numbers passes for a point, and the header above it for a title.
            heights = read_height_list(text, side.options, side.system_of)
            return heights if heights and heights.points.reading.header else file
        return file

    def links(content: Content, source: Side, target: Side) -> Links:
        if source.options.sheet != target.options.sheet:
            return linked(points(content, source), points(content, target))
        return read_both(text_of(content, source.options), source, target)

    return Format(recognises, points, links)


def _text(content: Content, options: ReadOptions) -> Text:
    if root_of(content) and content.head.lstrip().startswith(("<?xml", "<!DOCTYPE")):
        raise InputError(
            tr(
                "{name} is XML, but not LandXML, Trimble JobXML or a Carlson localisation. Export the points "
                "as one of those, or as CSV.",
                name=content.name,
            )
        )
    return content.text(options.encoding)


TEXT = table_format(lambda _: True, _text)

"""Read point files as people keep them, and write the clean form."""

from .cells.escaping import as_text
from .formats.base import Links, Side
from .reader import (
    content_of,
    read_content,
    read_file,
    read_links,
    read_point_file,
    read_points,
    require_crs_for_angles,
)
from .text.options import ReadOptions
from .text.point_list import PointFile
from .writer import format_points

__all__ = [
    "Links",
    "PointFile",
    "ReadOptions",
    "Side",
    "as_text",
    "content_of",
    "format_points",
    "read_content",
    "read_file",
    "read_links",
    "read_point_file",
    "read_points",
    "require_crs_for_angles",
]

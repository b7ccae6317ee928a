"""Read point files as people keep them, and write the clean form."""

from .cells.escaping import as_text
from .georeferencer import Links, read_georeferencer
from .reader import PointFile, read_as_declared, read_point_file, read_points
from .text.options import ReadOptions
from .writer import format_points

__all__ = [
    "Links",
    "PointFile",
    "ReadOptions",
    "as_text",
    "format_points",
    "read_as_declared",
    "read_georeferencer",
    "read_point_file",
    "read_points",
]

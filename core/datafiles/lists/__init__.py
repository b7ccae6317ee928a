"""A point list of any length from file to file. A long one goes in blocks, and gives the same result."""

from .opening import PointList, open_list
from .writing import write_list

__all__ = ["PointList", "open_list", "write_list"]

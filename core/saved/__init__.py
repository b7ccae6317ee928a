"""The saved fit: one JSON file that holds the transformation, its control and its settings."""

from .loading import load_fit, parse_fit
from .saving import save_fit, to_json

__all__ = ["load_fit", "parse_fit", "save_fit", "to_json"]

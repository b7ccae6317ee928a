"""The saved fit: one JSON file that holds the transformation, its control and its settings."""

from .loading import parse_fit
from .opening import load_fit, load_for_applying
from .saving import save_fit, to_json

__all__ = ["load_fit", "load_for_applying", "parse_fit", "save_fit", "to_json"]

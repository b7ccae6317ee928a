"""Expected failures. Each message names the cause and the remedy, and is fit to show as it is."""

from __future__ import annotations

from collections.abc import Sequence


class DatumFitError(Exception):
    """Base of every failure that the input or the settings can cause."""


class InputError(DatumFitError):
    """A file, a layer or a setting cannot be used."""


class CrsError(DatumFitError):
    """A CRS is unknown, or does not describe the coordinates."""


class ControlError(DatumFitError):
    """The pairs do not determine the model."""


class MirrorError(ControlError):
    """One side is the mirror image of the other."""


class TransformError(DatumFitError):
    """Some points cannot be transformed; `rows` are their positions in the input."""

    def __init__(self, message: str, rows: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.rows = rows


class OutputError(DatumFitError):
    """A result cannot be written, or cannot be expressed in the format asked for."""


class Cancelled(DatumFitError):
    """The user stopped the work."""

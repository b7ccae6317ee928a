"""Columns of numbers from bytes and to bytes, exactly as `float` and `format` would give them.

Text is an (n, width) array of bytes in which NUL stands for nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import LARGEST_COORDINATE, Array
from .. import writer

_LONGEST = 32
_POWERS = 10.0 ** np.arange(_LONGEST + 1)
# Whole numbers below this and powers of ten up to that are exact, so their quotient is rounded correctly.
_EXACT, _MOST_DECIMALS = 2.0**53, 22
_ZERO, _MINUS, _PLUS = b"0-+"
_FOURS = (np.arange(10_000)[:, None] // (1000, 100, 10, 1) % 10 + _ZERO).astype(np.uint8)
# The same again without leading zeros.
_GROUPS = np.vstack([_FOURS, _FOURS * (np.arange(10_000)[:, None] >= (1000, 100, 10, 1))]).view("u4").ravel()


@dataclass(frozen=True, eq=False)
class Numbers:
    #: NaN where a cell is empty or no bare number.
    values: Array
    #: Nothing but digits.
    whole: Array
    #: The mark cannot be one between thousands.
    telling: Array


def cut(data: Array, starts: Array, ends: Array) -> Array:
    """The cells as text."""
    lengths = ends - starts
    width = max(int(lengths.max(initial=0)), 1)
    padded = np.concatenate([data, np.zeros(width, np.uint8)])
    windows: Array = np.ndarray(len(data) + 1, f"V{width}", padded, strides=(1,))
    text = windows[starts].view(np.uint8).reshape(len(starts), width)
    if lengths.min(initial=width) < width:
        kind = np.min_scalar_type(width)
        text *= np.arange(width, dtype=kind) < lengths.astype(kind)[:, None]
    return text


def read_numbers(data: Array, starts: Array, ends: Array, mark: str) -> Numbers:
    lengths = ends - starts
    text = cut(data, starts, np.where(lengths > _LONGEST, starts, ends))
    signs = np.ascontiguousarray(text.T)
    digits = signs - np.uint8(_ZERO)
    is_digit, is_mark = digits < 10, signs == ord(mark)
    digits *= is_digit
    factors = is_digit * np.uint8(9) + np.uint8(1)
    values = np.zeros(len(starts))
    for factor, digit in zip(factors, digits):
        values *= factor
        values += digit
    count, marks = is_digit.sum(axis=0, dtype=np.uint8), is_mark.sum(axis=0, dtype=np.uint8)
    at = (is_mark * np.arange(len(signs), dtype=np.uint8)[:, None]).max(axis=0)
    decimals = np.minimum((lengths - 1 - at) * (marks > 0), _LONGEST)
    negative = signs[0] == _MINUS
    bare = (count > 0) & (marks < 2) & (count + marks + (negative | (signs[0] == _PLUS)) == lengths)
    grouped = (decimals == 3) & (values >= 1e3) & (values < 1e6)
    exact = bare & (values < _EXACT) & (decimals <= _MOST_DECIMALS)
    values /= _POWERS[decimals]
    np.negative(values, out=values, where=negative)
    if not exact.all():
        values[~exact] = np.nan
        # A capital E may be a spreadsheet's rounding, which the reader has a note for.
        known = is_digit | is_mark | (signs == ord("e")) | (signs == _MINUS) | (signs == _PLUS) | (signs == 0)
        rows = np.flatnonzero(~exact & (count > 0) & known.all(axis=0))
        values[rows] = _by_python(text[rows], mark)
    return Numbers(values, (count == lengths) & bare, (marks > 0) & ~(grouped & bare))


def _by_python(text: Array, mark: str) -> Array:
    text[text == ord(mark)] = ord(".")
    cells = text.view(f"S{text.shape[1]}").ravel().tolist()
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        values = np.fromiter(map(_or_nan, cells), float, len(cells))
    return np.where(np.abs(values) < LARGEST_COORDINATE, values, np.nan)


def _or_nan(cell: bytes) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def as_text(cells: Sequence[str]) -> Array:
    packed = np.array([cell.encode() for cell in cells], "S")
    return packed.view(np.uint8).reshape(len(cells), packed.itemsize)


def _digits(values: Array, count: int, padded: bool) -> Array:
    groups = np.empty((len(values), -(-count // 4)), "u4")
    for at in reversed(range(groups.shape[1])):
        higher = values // 10_000
        group = values - higher * 10_000
        groups[:, at] = _GROUPS.take(group if padded else group + 10_000 * (higher == 0))
        values = higher
    return groups.view(np.uint8)[:, -count:]


def write_whole(values: Array) -> Array:
    """Of integers that are not negative."""
    text = _digits(values, len(str(values.max(initial=0))), False)
    text[:, -1] |= _ZERO
    return text


def write_fixed(values: Array, decimals: int) -> list[Array]:
    """In pieces, to be put side by side. NaN is written empty."""
    absent = np.isnan(values)
    sizes = np.where(absent, 0.0, np.abs(values))
    if decimals > 15 or not sizes.max(initial=0) < LARGEST_COORDINATE:
        return [as_text(writer.numbers(values, decimals))]
    unit, whole = 10**decimals, np.floor(sizes)
    scaled = (sizes - whole) * unit
    rounded = np.rint(scaled)
    whole, fraction = whole.astype(np.int64), rounded.astype(np.int64)
    # The product was rounded too, which may have taken it across a half.
    close = np.flatnonzero(np.abs(scaled - rounded) >= 0.5 - unit * 2.0**-52)
    for row, cell in zip(close.tolist(), writer.numbers(sizes[close], decimals)):
        whole[row], fraction[row] = map(int, cell.split("."))
    carried = fraction == unit
    whole += carried
    fraction[carried] = 0
    signs = ((values < 0) & (whole + fraction > 0)) * np.uint8(_MINUS)
    point = np.full((len(values), 1), ord("."), np.uint8)
    pieces = [write_whole(whole), point, _digits(fraction, decimals, True)]
    for piece in pieces if absent.any() else ():
        piece[absent] = 0
    return [signs[:, None], *pieces] if signs.any() else pieces


def write_rows(columns: Sequence[Sequence[Array]]) -> bytes:
    """Lines of CSV, from the pieces of each column."""
    width = sum(1 + sum(piece.shape[1] for piece in pieces) for pieces in columns)
    text, at = np.full((len(columns[0][0]), width), ord(","), np.uint8), 0
    for pieces in columns:
        for piece in pieces:
            # As one item a row, since NumPy copies short rows slowly.
            size = piece.shape[1]
            into: Array = np.ndarray(len(text), f"V{size}", text, at, (width,))
            into[:] = np.ascontiguousarray(piece).view(f"V{size}").ravel()
            at += size
        at += 1
    text[:, -1] = ord("\n")
    return text[text != 0].tobytes()

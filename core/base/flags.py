"""Messages name the command's flags. In QGIS and in a report, they name the options by their labels."""

from __future__ import annotations

import re

from .text import tr

_FLAG = re.compile(r"(?<![\w-])--(?:(source|target)-)?([a-z][a-z-]*[a-z])(?: (both|source|target)\b)?")


def flag_labels() -> dict[str, str]:
    """As in `layers/common/options.py`, which the core cannot import."""
    return {
        "columns": tr("Columns"),
        "correct": tr("Correct distortion"),
        "decimal": tr("Decimal mark"),
        "delimiter": tr("Delimiter"),
        "encoding": tr("Encoding"),
        "height-model": tr("Height adjustment"),
        "mirror": tr("The source system is left-handed"),
        "packed-dms": tr("Angles are packed as DD.MMSS"),
        "sheet": tr("Sheet"),
        "skip-rows": tr("Skip rows"),
        "swap-xy": tr("Swap X and Y"),
        "unit": tr("Unit without a CRS"),
        "use-heights": tr("Heights: Always use them"),
        "z-unit": tr("Unit of Z"),
    }


def without_flags(text: str) -> str:
    """
    >>> without_flags("Give --source-unit ft, or swap (--swap-xy both).")
    'Give “Source: Unit without a CRS” ft, or swap (“Swap X and Y” for both sides).'
    """
    labels = flag_labels()
    sides = {"source": tr("Source"), "target": tr("Target")}
    scopes = {"both": tr("for both sides"), "source": tr("for the source"), "target": tr("for the target")}

    def label(found: re.Match[str]) -> str:
        side, name, scope = found.groups()
        if name not in labels:
            return found[0]
        quoted = f"“{sides[side]}: {labels[name]}”" if side else f"“{labels[name]}”"
        return f"{quoted} {scopes[scope]}" if scope else quoted

    return _FLAG.sub(label, text)

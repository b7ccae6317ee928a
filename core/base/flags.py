"""Messages name the command's flags and models. In QGIS and in a report, they go by their labels."""

from __future__ import annotations

import re

from .text import tr
from .titles import model_names

_FLAG = re.compile(r"(?<![\w-])--(?:(source|target)-)?([a-z][a-z-]*[a-z])(?: (both|source|target)\b)?")
# Not in a path or a file's name. Those that are words too count only where a model must be meant.
_MODEL = re.compile(
    r"(?<![\w/\\.='-])(?:helmert(?:2d)?|affine(?:9|12|2d)|(?:rigid|translation)2d|molodensky-badekas"
    r"|bursa-wolf(?:-linear)?|(?:(?<=model )|(?<=hoose ))(?:site|rigid|translation)"
    r"|(?:site|rigid|translation)(?= needs))(?![\w/\\'-]|\.\w)"
)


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
    >>> without_flags("The site of helmert.csv is flat. Use helmert, or choose the model site.")
    'The site of helmert.csv is flat. Use “Helmert”, or choose the model “Site calibration”.'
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

    names = model_names()
    return _MODEL.sub(lambda found: f"“{names[found[0]]}”", _FLAG.sub(label, text))

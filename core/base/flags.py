"""Messages name the command's flags and models. In QGIS and in a report, they go by their labels."""

from __future__ import annotations

import re

from .text import tr
from .titles import format_titles, model_names

_FLAG = re.compile(r"(?<![\w-])--(?:(source|target)-)?([a-z][a-z-]*[a-z])(?: (both|source|target)\b)?")
# The id of a model or an export counts only where a sentence must mean one, since a layer may be called so.
_ID = r"(?:[a-z][a-z0-9]*(?:-[a-z]+)*)(?![\w/\\'-]|\.\w)"
_IDS = re.compile(
    rf"(?:(?<=\b[Uu]se )|(?<=hoose )|(?<=model )|(?<=goes with )|(?<=, not )){_ID}(?:(?:, | or ){_ID})*"
    rf"|(?:^|(?<=[.:;] ))(?!site (?!needs)){_ID}(?= (?:needs|takes|gives|is weak|is not|cannot|does)\b)"
)


def flag_labels() -> dict[str, str]:
    """As in `layers/common/options.py`, which the core cannot import."""
    return {
        "area": tr("Area"),
        "columns": tr("Columns"),
        "correct": tr("Correct distortion"),
        "crs": tr("CRS"),
        "decimal": tr("Decimal mark"),
        "delimiter": tr("Delimiter"),
        "encoding": tr("Encoding"),
        "geoid": tr("Geoid grid"),
        "height-model": tr("Height adjustment"),
        "ignore-crs": tr("Ignore the input's CRS"),
        "inverse": tr("Inverse: from the target to the source"),
        "keep-level": tr("Keep level entities level"),
        "mirror": tr("The source system is left-handed"),
        "packed-dms": tr("Angles are packed as DD.MMSS"),
        "sheet": tr("Sheet"),
        "skip-rows": tr("Skip rows"),
        "spacing": tr("Grid spacing (arc-seconds)"),
        "swap-xy": tr("Swap X and Y"),
        "unit": tr("Unit without a CRS"),
        "use-heights": tr("Heights: Always use them"),
        "z-unit": tr("Unit of Z"),
        "zero-z": tr("Z = 0 in a drawing"),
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

    names = {key: f"“{name}”" for key, name in {**model_names(), **format_titles()}.items()}

    def named(ids: re.Match[str]) -> str:
        return re.sub(_ID, lambda found: names.get(found[0], found[0]), ids[0])

    # QGIS has no such option.
    text = text.replace("give --ignore-reading", tr("use the command line's --ignore-reading"))
    return _IDS.sub(named, _FLAG.sub(label, text))

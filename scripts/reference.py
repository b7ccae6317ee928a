"""Write docs/toolbox.md from the algorithms themselves."""

from __future__ import annotations

import os
import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from markup import anchor

PAGE = Path(__file__).resolve().parents[1] / "docs" / "toolbox.md"
_INTRODUCTION = """# The Processing toolbox

<!-- Written by `make docs`; edit the algorithms or scripts/reference.py instead. -->

To repeat a job on many layers, or make it a step of a model, use DatumFit's algorithms in the toolbox, the
Model Designer, batch mode or `qgis_process`. With the plugin installed, this fits an old network to GNSS, and
moves its pipelines:

```sh
qgis_process plugins enable datumfit
data=examples/old-datum/old-datum.gpkg
qgis_process run datumfit:fit -- SOURCE="$data|layername=old_points" SOURCE_ID=name \\
    TARGET="$data|layername=gnss_points" TARGET_ID=name ROBUST=true TRANSFORMATION=fit.json
qgis_process run datumfit:apply -- INPUT="$data|layername=pipelines" TRANSFORMATION=fit.json OUTPUT=moved.gpkg
```

`examples/transform-if-good.model3` is a model that transforms a layer only if the error at points left out
in turn is within a tolerance.

In the tables below, parameters in **bold** are required, and → marks a result. A script gives a choice by its
number. After its label stands the id that the [command](command-line.md), a saved fit and results such as
`MODEL_USED` use.
"""
_LIMITS = """## Limits and special cases

- The ids, the names and the numbers of choices never change.
- Numbers in a text parameter are read alike in every locale if they have a decimal point, or semicolons
  between them: `0.02; 0.05`, `0,02; 0,05` and `0.02,0.05` are the same. Where the locale has a decimal comma,
  `1,5` is one and a half, and the log says so. Whole numbers that fill an area, a rotation point or a
  quaternion, such as `8,48,9,49`, are always separate values.
- An output that is not mentioned is temporary, and one set to nothing is skipped.
- A numeric result is NULL where the fit has no such figure.
- `datumfit:useinproject` needs an open project, so it does not run in `qgis_process`.
- Without a screen, set `QT_QPA_PLATFORM=offscreen` for `qgis_process`.
- On Debian 12, `qgis_process` is a wrapper that stops with "Command --noversioncheck not known". Run
  `qgis_process.bin` in its place.
"""
#: The rows of `datumfit:fit` that other algorithms have too, by the section that explains them once.
_SHARED = {
    "Model and method": "MODEL|METHOD|ROBUST|CORRECT",
    "Roles of points": "EXCLUDE|CHECK|PLAN_ONLY|HEIGHT_ONLY",
    "Adjustment": "HEIGHTS|HEIGHT_MODEL|SPACE|FIXED|PIVOT|IGNORE_STD|ALPHA|MIRROR|.*_(STD|SWAP)",
    "Angles": "CONVENTION|ROTATION_ORDER",
    "Coordinate systems": ".*_(CRS|ELLIPSOID|Z_UNIT|GEOID)",
    "Coordinates from fields": ".*_(S?[XYZ]|UNDULATION)",
    "The transformation": "TRANSFORMATION|REPORT|PIPELINE|[TR][XYZ]|ROTATION|SCALE_PPM",
    "Quality of the fit": "RESIDUALS|VERDICT|MATCHED|USED|OUTLIERS|WARNINGS|SIGMA0|DOF|RMS.*|LEAVE_ONE_OUT",
}


class Row(NamedTuple):
    name: str
    #: The name as the table shows it.
    label: str
    meaning: str


def _parameter(parameter: Any, ids: dict[str, tuple[str, ...]]) -> Row:
    name = parameter.name()
    needed = not parameter.flags() & type(parameter).Flag.FlagOptional and parameter.defaultValue() is None
    meaning = f"{parameter.description()}. {parameter.help()}".strip()
    if parameter.type() == "enum":
        meaning += "".join(
            f"<br>{i}: {label} (`{choice}`{', default' * (i == parameter.defaultValue())})"
            for i, (label, choice) in enumerate(zip(parameter.options(), ids[name]))
        )
    elif parameter.type() == "number":
        meaning += f" Default {parameter.defaultValue():g}."
    return Row(name, f"**`{name}`**" if needed else f"`{name}`", meaning)


def _rows(algorithm: Any) -> list[Row]:
    results = [
        Row(each.name(), f"→ `{each.name()}`", f"{each.description()}.")
        for each in algorithm.outputDefinitions()
        if algorithm.parameterDefinition(each.name()) is None
    ]
    ids = {option.key.upper(): option.choices for option in algorithm.options}
    return [*(_parameter(each, ids) for each in algorithm.parameterDefinitions()), *results]


def _table(rows: Iterable[Row]) -> str:
    """The two sides of one option share a row, and so do the model's parameters."""
    labels: dict[str, list[str]] = {}
    for row in rows:
        meaning = re.sub(r"^(Source|Target): ", "", row.meaning)
        labels.setdefault(meaning, []).append(row.label)
    lines = (f"| {', '.join(names)} | {meaning} |\n" for meaning, names in labels.items())
    return "| name | meaning |\n|---|---|\n" + "".join(lines)


def _link(heading: str) -> str:
    return f"[{heading}](#{anchor(heading)})"


def _wrapped(text: str) -> str:
    return textwrap.fill(text, 118, break_on_hyphens=False) + "\n"


def _section(algorithm: Any, shared: dict[str, list[Row]]) -> list[str]:
    own, links = _rows(algorithm), []
    for heading, rows in shared.items():
        lacking = [f"`{row.name}`" for row in rows if row not in own]
        if 2 * len(lacking) < len(rows):
            own = [row for row in own if row not in rows]
            links.append(f"- {_link(heading)}" + (f", without {', '.join(lacking)}" if lacking else ""))
    lines = [f"### {algorithm.displayName()}\n", f"`datumfit:{algorithm.name()}`\n"]
    lines += [*map(_wrapped, algorithm.paragraphs()), _table(own)]
    return [*lines, "It also has:\n", *links, ""] if links else lines


def page() -> str:
    from datumfit.toolbox.common.algorithm import groups
    from datumfit.toolbox.provider import ALGORITHMS

    algorithms = {kind.ID: kind() for kind in ALGORITHMS}
    for algorithm in algorithms.values():
        algorithm.initAlgorithm()
    shared = {
        heading: [row for row in _rows(algorithms["fit"]) if re.fullmatch(names, row.name)]
        for heading, names in _SHARED.items()
    }
    index, sections = ["| algorithm | id |", "|---|---|"], []
    for group, title in groups().items():
        sections.append(f"## {title}\n")
        for algorithm in (each for each in algorithms.values() if each.groupId() == group):
            index.append(f"| {_link(algorithm.displayName())} | `datumfit:{algorithm.name()}` |")
            sections += _section(algorithm, shared)
    sections.append("## Shared parameters and results\n")
    for heading, rows in shared.items():
        sections += [f"### {heading}\n", _table(rows)]
    return "\n".join([_INTRODUCTION, *index, "", *sections, _LIMITS])


if __name__ == "__main__":
    from qgis.core import QgsApplication

    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], False)
    PAGE.write_text(page(), encoding="utf-8")

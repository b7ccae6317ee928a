"""Write docs/toolbox.md from the algorithms themselves."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

PAGE = Path(__file__).resolve().parents[1] / "docs" / "toolbox.md"
_INTRODUCTION = """# The Processing toolbox

<!-- Written by `make docs`; edit the algorithms or scripts/reference.py instead. -->

Every algorithm runs in the toolbox, the Model Designer, batch mode and `qgis_process`, except that
`datumfit:useinproject` needs an open project. The ids, names and positions of choices below never change.

```sh
qgis_process run datumfit:fit -- SOURCE=old.gpkg SOURCE_ID=name TARGET=gnss.gpkg TARGET_ID=name \\
    TRANSFORMATION=fit.json
qgis_process run datumfit:apply -- INPUT=roads.gpkg TRANSFORMATION=fit.json OUTPUT=roads_new.gpkg
```

A choice is given by its position. Parameters in **bold** are required. An output that is not mentioned is
temporary, and one set to nothing is skipped. A numeric output is NULL where the fit has no such figure.
`examples/transform-if-good.model3` is a model that transforms a layer only if the leave-one-out rms is
within a tolerance.
"""


def _row(parameter: Any) -> str:
    needed = not parameter.flags() & type(parameter).Flag.FlagOptional and parameter.defaultValue() is None
    name = f"**`{parameter.name()}`**" if needed else f"`{parameter.name()}`"
    parts = [f"{parameter.description()}.", parameter.help()]
    if parameter.type() == "enum":
        listed = (
            f"{i} `{choice}`" + " (default)" * (i == parameter.defaultValue())
            for i, choice in enumerate(parameter.options())
        )
        parts.append(", ".join(listed))
    elif parameter.type() == "number":
        parts.append(f"Default {parameter.defaultValue():g}.")
    return f"| {name} | {' '.join(filter(None, parts))} |"


def page() -> str:
    from datumfit.toolbox.provider import ALGORITHMS

    lines = [_INTRODUCTION]
    first_seen: dict[str, str] = {}
    for kind in ALGORITHMS:
        algorithm = kind()
        algorithm.initAlgorithm()
        title = f"datumfit:{algorithm.name()}"
        lines += [f"## {title}\n", f"*{algorithm.displayName()}.* {' '.join(algorithm.paragraphs())}\n"]
        rows = {each.name(): _row(each) for each in algorithm.parameterDefinitions()}
        figures = {
            each.name(): f"| → `{each.name()}` | {each.description()}. |"
            for each in algorithm.outputDefinitions()
            if each.name() not in rows
        }
        own, shared = [], dict[str, list[str]]()
        for prefix, table in (("", rows), ("→ ", figures)):
            for name, row in table.items():
                if first_seen.setdefault(row, title) == title or "**" in row:
                    own.append(row)
                else:
                    shared.setdefault(first_seen[row], []).append(f"{prefix}`{name}`")
        if own:
            lines += ["| parameter, or → result | meaning |", "|---|---|", *own, ""]
        lines += [f"As in `{other}`: {', '.join(names)}.\n" for other, names in shared.items()]
    return "\n".join(lines)


if __name__ == "__main__":
    from qgis.core import QgsApplication

    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QgsApplication([], False)
    PAGE.write_text(page(), encoding="utf-8")

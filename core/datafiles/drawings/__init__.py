"""DXF drawings through a transformation, entity by entity. ezdxf is imported on first use."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ..packages import require_for
from .dwg import closed_format

if TYPE_CHECKING:
    from ...base.files import PathLike
    from ...base.landing import Landing
    from ..passage import Passage
    from ..progress import Feedback

#: Of the files that are recognised. Only the first can be read.
SUFFIXES = (".dxf", ".dwg")


def transform_drawing(
    landing: Landing,
    passage: Passage,
    output: PathLike,
    feedback: Feedback | None = None,
    *,
    zero_z: str = "auto",
    keep_level: bool = False,
) -> list[str]:
    """The first note says what was done."""
    if passage.path.suffix.lower() == ".dwg":
        raise closed_format(passage.name)
    if Path(output).suffix.lower() == ".dwg":
        raise closed_format(Path(output).name)
    passage.require_output(output, SUFFIXES[:1])
    require_for(passage.name, "ezdxf")
    from .transformed import transform

    return transform(landing, passage, output, feedback, zero_z, keep_level)

"""LAS and LAZ point clouds through a transformation. laspy and lazrs are imported on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..packages import require_for

if TYPE_CHECKING:
    from ...base.files import PathLike
    from ...base.landing import Landing
    from ..passage import Passage
    from ..progress import Feedback

SUFFIXES = (".las", ".laz")


def transform_cloud(
    landing: Landing, passage: Passage, output: PathLike, feedback: Feedback | None = None
) -> list[str]:
    """The first note says what was done."""
    passage.require_output(output, SUFFIXES)
    require_for(passage.name, "laspy", "lazrs")
    from .transformed import transform

    return transform(landing, passage, output, feedback)

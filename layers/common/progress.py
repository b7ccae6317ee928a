"""Progress and cancelling, for work that runs in an algorithm or in a task."""

from __future__ import annotations

from typing import Protocol

from ...core.base.errors import Cancelled
from ...core.base.text import tr


class Feedback(Protocol):
    """A QgsFeedback or a QgsTask."""

    def isCanceled(self) -> bool: ...

    def setProgress(self, percent: float) -> None: ...


def stop_if_cancelled(feedback: Feedback | None) -> None:
    if feedback is not None and feedback.isCanceled():
        raise Cancelled(tr("Cancelled. Nothing was written."))

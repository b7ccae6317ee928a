"""Progress and cancelling, for work that runs in an algorithm, in a task or on a terminal."""

from __future__ import annotations

from typing import Protocol

from ..base.errors import Cancelled
from ..base.text import tr


class Feedback(Protocol):
    """In the words of a QgsFeedback and a QgsTask, so that both serve as they are."""

    def isCanceled(self) -> bool: ...

    def setProgress(self, percent: float) -> None: ...


def stop_if_cancelled(feedback: Feedback | None) -> None:
    if feedback is not None and feedback.isCanceled():
        raise Cancelled(tr("Cancelled. Nothing was written."))

"""Progress and cancelling, for work that runs in an algorithm, in a task or on a terminal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

from ..base.errors import Cancelled
from ..base.text import tr


class Feedback(Protocol):
    """In the words of a QgsFeedback and a QgsTask, so that both serve as they are."""

    def isCanceled(self) -> bool: ...

    def setProgress(self, percent: float) -> None: ...


def stop_if_cancelled(feedback: Feedback | None) -> None:
    if feedback is not None and feedback.isCanceled():
        raise Cancelled(tr("Cancelled. Nothing was written."))


@dataclass(frozen=True)
class Progress:
    """A stretch of the progress bar, in per cent."""

    feedback: Feedback | None
    start: float = 0.0
    end: float = 100.0

    def part(self, start: float, end: float) -> Progress:
        length = self.end - self.start
        return Progress(self.feedback, self.start + start * length, self.start + end * length)

    def callback(self, done: float, *_: Any) -> int:
        """For GDAL, which stops at a 0."""
        if self.feedback is None:
            return 1
        self.feedback.setProgress(self.start + done * (self.end - self.start))
        return int(not self.feedback.isCanceled())

    def report(self, done: float) -> None:
        self.callback(done)
        stop_if_cancelled(self.feedback)

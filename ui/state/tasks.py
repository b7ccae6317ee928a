"""Run work in QGIS's task manager, and hand the result back on the main thread.

The manager can lose a task. As one ends, it takes that one's freed runnable off the pool's queue by address,
and a new task may have been given the same address (QGIS bug 53806, mostly on Windows). So results are handed
over only once the manager is done, and a task that is lost all the same is queued again.
"""

from __future__ import annotations

import threading
import traceback
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask
from qgis.PyQt.QtCore import QTimer

from ...core.base.errors import Cancelled, DatumFitError
from ...core.base.text import tr
from ...core.datafiles.progress import Feedback
from ...layers.common.compat import keep_thread_state, quiet_task_flags, task_pool

# Milliseconds between the checks that a queued task is not lost.
_PATIENCE = 250


@dataclass(frozen=True, eq=False)
class Task:
    description: str
    work: Callable[[Feedback], Any]
    done: Callable[[Any], None]
    failed: Callable[[DatumFitError], None]
    quiet: bool


class _Run(QgsTask):
    """A task's place in the manager."""

    def __init__(self, task: Task, ended: Callable[[_Run], None], lost: Callable[[Task], None]) -> None:
        flags = quiet_task_flags() if task.quiet else QgsTask.Flag.CanCancel
        super().__init__(f"DatumFit: {task.description}", flags)
        self.task, self._ended, self._lost = task, ended, lost
        self.result: Any = None
        self.error: DatumFitError | None = Cancelled(tr("Cancelled."))
        self.wanted = True
        #: From then on QGIS may have deleted its C++ half.
        self.over = False
        # Taken by the thread that does the work or by the check that gives it up, so it is never done twice.
        self._claim = threading.Lock()
        check = QTimer(self)
        check.timeout.connect(self._check_queued)
        check.start(_PATIENCE)

    def _check_queued(self) -> None:
        pool = task_pool()
        # Nothing that is still in the queue waits beside a free thread.
        lost = self.status() == QgsTask.TaskStatus.Queued and pool.activeThreadCount() < pool.maxThreadCount()
        if lost and self.wanted and self._claim.acquire(blocking=False):
            self._lost(self.task)

    def run(self) -> bool:
        keep_thread_state()
        if not self._claim.acquire(blocking=False):
            return False
        try:
            self.result, self.error = self.task.work(self), None
        except DatumFitError as error:
            self.error = error.with_traceback(None)
        except Exception as error:
            QgsMessageLog.logMessage(traceback.format_exc(), "DatumFit", Qgis.MessageLevel.Critical)
            self.error = DatumFitError(
                tr("DatumFit failed unexpectedly ({error}). The log has the details.", error=repr(error))
            )
        return True

    def finished(self, _succeeded: bool) -> None:
        self.over = True
        QTimer.singleShot(0, partial(self._ended, self))


class Runner:
    def __init__(self) -> None:
        # QGIS owns a run's C++ half only.
        self._runs: list[_Run] = []

    @property
    def busy(self) -> bool:
        return bool(self._runs)

    def start(
        self,
        description: str,
        work: Callable[[Feedback], Any],
        done: Callable[[Any], None],
        failed: Callable[[DatumFitError], None],
        quiet: bool = False,
    ) -> Task:
        """A `quiet` task is one that QGIS may drop without asking, because nothing is lost with it."""
        task = Task(description, work, done, failed, quiet)
        self._queue(task)
        return task

    def abandon(self, *tasks: Task | None) -> None:
        """Cancel them; neither of their callbacks will run."""
        for run in self._runs:
            if run.task in tasks:
                run.wanted = False
                if not run.over:
                    run.cancel()

    def abandon_all(self, wait: bool = False) -> None:
        self.abandon(*(run.task for run in self._runs))
        for run in list(self._runs) if wait else ():
            if not run.over and run.status() == QgsTask.TaskStatus.Running:
                run.waitForFinished(0)

    def _queue(self, task: Task) -> None:
        """In place of a run that was lost, if it had one."""
        self.abandon(task)
        self._runs.append(run := _Run(task, self._hand_over, self._queue))
        QgsApplication.taskManager().addTask(run)

    def _hand_over(self, run: _Run) -> None:
        self._runs.remove(run)
        if not run.wanted:
            return
        if run.error is None:
            run.task.done(run.result)
        else:
            run.task.failed(run.error)

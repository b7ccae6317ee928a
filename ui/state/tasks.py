"""Run work in QGIS's task manager, and hand the result back on the main thread."""

from __future__ import annotations

import traceback
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsTask

from ...core.base.errors import Cancelled, DatumFitError
from ...core.base.text import tr
from ...layers.common.compat import keep_thread_state, quiet_task_flags


class Task(QgsTask):
    def __init__(
        self,
        runner: Runner,
        description: str,
        work: Callable[[Task], Any],
        done: Callable[[Any], None],
        failed: Callable[[DatumFitError], None],
        quiet: bool,
    ) -> None:
        super().__init__(f"DatumFit: {description}", quiet_task_flags() if quiet else QgsTask.Flag.CanCancel)
        self._runner, self._work, self._done, self._failed = runner, work, done, failed
        self._result: Any = None
        self._error: DatumFitError | None = Cancelled(tr("Cancelled."))

    def run(self) -> bool:
        keep_thread_state()
        try:
            self._result, self._error = self._work(self), None
        except DatumFitError as error:
            self._error = error.with_traceback(None)
        except Exception as error:
            QgsMessageLog.logMessage(traceback.format_exc(), "DatumFit", Qgis.MessageLevel.Critical)
            self._error = DatumFitError(
                tr("DatumFit failed unexpectedly ({error}). The log has the details.", error=repr(error))
            )
        return True

    def finished(self, _succeeded: bool) -> None:
        if not self._runner.release(self):
            return
        if self._error is None:
            self._done(self._result)
        else:
            self._failed(self._error)


class Runner:
    def __init__(self) -> None:
        # QGIS owns a task's C++ half only.
        self._tasks: dict[Task, bool] = {}

    @property
    def busy(self) -> bool:
        return bool(self._tasks)

    def start(
        self,
        description: str,
        work: Callable[[Task], Any],
        done: Callable[[Any], None],
        failed: Callable[[DatumFitError], None],
        quiet: bool = False,
    ) -> Task:
        """A `quiet` task is one that QGIS may drop without asking, because nothing is lost with it."""
        task = Task(self, description, work, done, failed, quiet)
        self._tasks[task] = True
        QgsApplication.taskManager().addTask(task)
        return task

    def release(self, task: Task) -> bool:
        """Whether its result is still wanted."""
        return self._tasks.pop(task, False)

    def abandon(self, *tasks: Task | None) -> None:
        """Cancel them; neither of their callbacks will run."""
        for task in tasks:
            if task is not None and task in self._tasks:
                self._tasks[task] = False
                task.cancel()

    def abandon_all(self, wait: bool = False) -> None:
        self.abandon(*self._tasks)
        for task in list(self._tasks) if wait else ():
            if task.status() == QgsTask.TaskStatus.Running:
                task.waitForFinished(0)

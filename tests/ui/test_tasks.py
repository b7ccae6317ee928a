"""Background work in QGIS's real task manager, which can lose a task."""

import os
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest
from driver import pause, wait_for
from qgis.core import QgsApplication

from datumfit.core.base.errors import Cancelled
from datumfit.layers.common.compat import task_pool
from datumfit.ui.state.tasks import Runner

pytestmark = pytest.mark.usefixtures("qgis_application")


def listed(description):
    return [task for task in QgsApplication.taskManager().tasks() if task.description().endswith(description)]


def finish(runner):
    wait_for(lambda: not runner.busy, 30)


@contextmanager
def every_thread_taken():
    runner, release, begun = Runner(), threading.Event(), []
    for _ in range(threads := task_pool().maxThreadCount()):
        runner.start("other work", lambda _: (begun.append(1), release.wait()), bool, bool)
    try:
        wait_for(lambda: len(begun) == threads, 30)
        yield
    finally:
        release.set()
        finish(runner)


def test_a_result_comes_once_the_manager_is_done_with_the_task():
    runner, seen = Runner(), []
    runner.start("sum", lambda _: 3, lambda result: seen.append((result, listed("sum"))), seen.append)
    finish(runner)
    assert seen == [(3, [])]


def test_a_task_that_the_pool_has_lost_is_done_once():
    runner, worked, seen = Runner(), [], []
    with every_thread_taken():
        runner.start("sum", lambda _: worked.append(1) or 3, seen.append, seen.append)
        task_pool().clear()
    finish(runner)
    assert (worked, seen, listed("sum")) == ([1], [3], [])


def test_a_task_that_waits_for_a_thread_keeps_its_place():
    runner, seen, manager = Runner(), [], QgsApplication.taskManager()
    with every_thread_taken():
        runner.start("sum", lambda _: 3, seen.append, seen.append)
        place = [*map(manager.taskId, listed("sum"))]
        pause(600)
        assert [*map(manager.taskId, listed("sum"))] == place
    finish(runner)
    assert len(place) == 1 and seen == [3]


@pytest.mark.parametrize("by", ["dock", "user"])
def test_a_lost_task_that_is_cancelled_is_not_done(by):
    runner, seen = Runner(), []
    with every_thread_taken():
        task = runner.start("sum", seen.append, seen.append, lambda error: seen.append(type(error)))
        task_pool().clear()
        runner.abandon(task) if by == "dock" else listed("sum")[0].cancel()
    finish(runner)
    assert seen == ([] if by == "dock" else [Cancelled])


def test_a_task_may_be_abandoned_between_its_end_and_its_result():
    runner, seen, going = Runner(), [], QgsApplication.taskManager().taskAboutToBeDeleted
    link = going.connect(lambda _: runner.abandon_all(wait=True))
    runner.start("sum", lambda _: seen.append("worked"), seen.append, seen.append)
    finish(runner)
    going.disconnect(link)
    assert seen == ["worked"]


_CHAIN = """
import os, time
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QTimer
from datumfit.ui.state.tasks import Runner

application, runner = QgsApplication([], False), Runner()

def go_on(count):
    time.sleep(0.001)
    if count == 500:
        os._exit(0)
    runner.start("x" * (count % 30), lambda _: count + 1, go_on, print, True)

go_on(0)
QTimer.singleShot(60_000, lambda: os._exit(1))
application.exec()
"""


def test_each_result_starts_the_next_task_where_freed_memory_is_reused_at_once():
    """glibc is told to share freed blocks between threads, as Windows does. QGIS then loses tasks."""
    reuse = {"GLIBC_TUNABLES": "glibc.malloc.tcache_count=0:glibc.malloc.arena_max=1"}
    subprocess.run([sys.executable, "-c", _CHAIN], env={**os.environ, **reuse}, cwd=sys.prefix, check=True)

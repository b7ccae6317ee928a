"""Outputs land together or not at all, and a write that fails leaves what was there before."""

import errno
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import WINDOWS, contents, linked

from datumfit.core import define, fit, load_fit, save_fit
from datumfit.core.base import locks
from datumfit.core.base.errors import Cancelled, OutputError
from datumfit.core.base.landing import Action, Landing, write
from datumfit.core.saved.saving import draft_fit

KNOWN = define("translation", {"tx": 1})
posix = pytest.mark.skipif(WINDOWS, reason="Windows has lists of permissions in place of modes")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "fit.json").write_text("old")
    return tmp_path / "fit.json"


def assert_untouched(path):
    assert contents(path.parent) == {path.name: b"old"}


def full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("call", ["fsync", "replace"])
def test_a_full_disk(call, old, monkeypatch):
    monkeypatch.setattr(os, call, full)
    with pytest.raises(OutputError, match="No space left"):
        save_fit(KNOWN, old)
    assert_untouched(old)


def test_an_interruption(old):
    with pytest.raises(KeyboardInterrupt), Landing() as landing:
        landing.write(old, "new")
        raise KeyboardInterrupt
    assert_untouched(old)


def test_a_crash(old):
    script = (
        "import os, sys; from datumfit.core.base.landing import Landing\n"
        "with Landing() as landing: landing.write(sys.argv[1], 'new'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, old], check=False).returncode == 9
    assert old.read_text() == "old"


@pytest.mark.parametrize("failing", range(5))
def test_whichever_move_fails_all_is_as_before(failing, tmp_path, monkeypatch):
    for name in "ab":
        (tmp_path / name).write_text(f"old {name}")
    before, real, calls = contents(tmp_path), os.replace, iter(range(99))
    monkeypatch.setattr(os, "replace", lambda *paths: (full if next(calls) == failing else real)(*paths))
    with pytest.raises(OutputError, match="No space left"), Landing() as landing:
        for name in "abc":
            landing.write(tmp_path / name, "new")
    assert contents(tmp_path) == before


def test_an_old_file_that_cannot_be_put_back_is_kept_and_named(old, monkeypatch):
    real, calls = os.replace, iter(range(99))
    monkeypatch.setattr(os, "replace", lambda *paths: (full if next(calls) else real)(*paths))
    with pytest.raises(OutputError, match="could not be put back") as caught, Landing() as landing:
        landing.write(old, "new")
        landing.write(old.with_name("second"), "new")
    (folder,) = old.parent.iterdir()
    assert folder.name in str(caught.value) and (folder / old.name).read_text() == "old"


def test_what_cannot_be_taken_back_goes_last_and_is_owned_up_to(old):
    done = []
    with pytest.raises(OutputError, match=r"second: No space.*not taken back: first"), Landing() as landing:
        landing.steps += [Action("first", lambda: done.append(old.read_text())), Action("second", full)]
        landing.write(old, "new")
    assert done == ["new"]
    assert_untouched(old)


def test_a_failed_landing_leaves_no_file_of_a_correction(old):
    source = np.random.default_rng(0).uniform(0, 1000, (30, 2))
    corrected = fit(source, source + np.sin(source[:, ::-1] / 200), "helmert2d", correct=True)
    with pytest.raises(OutputError), Landing() as landing:
        assert draft_fit(landing, corrected, old).correction.grid.beside_fit.exists()
        landing.write(old.parent, "a folder")
    assert_untouched(old)


def test_a_file_that_is_open_gets_a_clear_message(old, refusals):
    with open(old), pytest.raises(OutputError, match="open in another program"), Landing() as landing:
        landing.write(old.with_name("report.html"), "new")
        landing.write(old, "new")
    assert_untouched(old)
    assert refusals == [str(old)] * (not WINDOWS)
    refusals.clear()


def test_a_draft_that_a_traceback_holds_open_is_removed(old):
    def fail(folder):
        file = open(folder / "draft", "w")  # noqa: SIM115
        raise OutputError(file.name)

    with pytest.raises(OutputError), pytest.warns(ResourceWarning), Landing() as landing:
        fail(landing.folder(old))
    assert_untouched(old)


def test_a_write_protected_file_stays(old):
    old.chmod(0o444)
    with pytest.raises(OutputError, match="write-protected"):
        save_fit(KNOWN, old)
    assert_untouched(old)


@posix
def test_a_link_and_the_permissions_stay(old):
    old.chmod(0o640)
    save_fit(KNOWN, link := linked(os.symlink, old, old.with_name("link.json")))
    assert link.is_symlink() and old.stat().st_mode & 0o777 == 0o640
    assert load_fit(old).parameters["tx"] == 1


@posix
def test_drafts_get_the_permissions_of_anything_new_in_the_folder(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    with Landing() as landing:
        assert landing.folder(tmp_path / "new").stat().st_mode == (tmp_path / "folder").stat().st_mode
        landing.write(tmp_path / "new", "")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "file").stat().st_mode


@pytest.mark.parametrize(
    "name",
    ["", "missing/fit.json", "fit.json/below", "a\0b", "x" * 300, "/", *["fit.json:b", "a?"] * WINDOWS],
    ids=lambda name: ascii(name[:10]),
)
def test_a_path_that_cannot_be_written(name, old):
    with pytest.raises(OutputError, match="Cannot write"):
        write(old.parent / name, "new")
    assert_untouched(old)


def test_runs_take_turns_in_a_folder(tmp_path):
    inside, most = [], []

    def take():
        with locks.turn_in(tmp_path, lambda: None):
            inside.append(1)
            threading.Event().wait(0.02)
            most.append(len(inside))
            inside.pop()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: take(), range(8)))
    assert most == [1] * 8 and not contents(tmp_path)


def test_waiting_for_another_process_can_be_cancelled_and_ends_with_it(tmp_path, monkeypatch):
    script = (
        "import sys, pathlib; from datumfit.core.base.locks import turn_in\n"
        "with turn_in(pathlib.Path(sys.argv[1]), int): print(flush=True); sys.stdin.read()"
    )

    def cancel():
        raise Cancelled

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(Cancelled), locks.turn_in(tmp_path, cancel):
            pass
        with monkeypatch.context() as patch, pytest.raises(OutputError, match="Another run"):
            patch.setattr(locks, "LONGEST_WAIT", 0)
            locks.turn_in(tmp_path, lambda: None).__enter__()
        other.kill()
    with locks.turn_in(tmp_path, lambda: None):
        pass
    assert not contents(tmp_path)

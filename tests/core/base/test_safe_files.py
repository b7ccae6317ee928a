"""A write that fails leaves what was there before."""

import errno
import os
import signal
import subprocess
import sys

import pytest

from datumfit.core import define, load_fit, save_fit
from datumfit.core.base import files
from datumfit.core.base.errors import InputError, OutputError

KNOWN = define("translation", {"tx": 1})


@pytest.fixture
def old(tmp_path):
    (tmp_path / "fit.json").write_text("old")
    return tmp_path / "fit.json"


def assert_untouched(path):
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("call", ["fsync", "replace"])
def test_a_full_disk(call, old, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, call, fail)
    with pytest.raises(OutputError, match="No space left"):
        save_fit(KNOWN, old)
    assert_untouched(old)


def test_an_interruption(old):
    with pytest.raises(KeyboardInterrupt), files.replacing(old) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert_untouched(old)


def test_a_crash(old):
    script = (
        "import os, sys; from datumfit.core.base import files\n"
        "with files.replacing(sys.argv[1]) as file: file.write(b'half'); file.flush(); os.kill(os.getpid(), "
        "9)"
    )
    assert subprocess.run([sys.executable, "-c", script, old], check=False).returncode == -signal.SIGKILL
    assert old.read_text() == "old"


def test_a_write_protected_file_stays(old, monkeypatch):
    old.chmod(0o444)
    if os.geteuid() == 0:
        monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(OutputError, match="Permission denied"):
        save_fit(KNOWN, old)
    assert_untouched(old)


def test_a_link_and_the_permissions_stay(old):
    old.chmod(0o640)
    (link := old.with_name("link.json")).symlink_to(old)
    save_fit(KNOWN, link)
    assert link.is_symlink() and old.stat().st_mode & 0o777 == 0o640
    assert load_fit(old).parameters["tx"] == 1


@pytest.mark.parametrize(
    "name", ["", "missing/fit.json", "fit.json/below", "a\0b", "x" * 300, "/"], ids=lambda n: ascii(n[:9])
)
def test_a_path_that_cannot_be_written(name, old):
    with pytest.raises(OutputError, match="Cannot write"):
        save_fit(KNOWN, old.parent / name)
    assert_untouched(old)


def test_an_input_is_known_under_any_name(old):
    os.link(old, hard := old.with_name("hard"))
    (soft := old.with_name("soft")).symlink_to(old)
    for name in (hard, soft, old.parent / "." / old.name):
        with pytest.raises(OutputError, match="is an input"):
            files.require_apart(name, [None, old])
    for name in ("other.json", "a\0b"):
        files.require_apart(old.parent / name, [old])


def test_a_stream_without_an_end_is_refused():
    with pytest.raises(InputError, match="limit of 1 MB"):
        files.read_bytes("/dev/zero", 2**20)

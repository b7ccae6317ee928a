"""Reading within limits, and telling one file from another on any disk."""

import os
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import WINDOWS, linked

from datumfit.core.base import files
from datumfit.core.base.errors import InputError, OutputError


@pytest.fixture
def old(tmp_path):
    (tmp_path / "fit.json").write_text("old")
    return tmp_path / "fit.json"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_known_under_any_name(old, link):
    for name in (linked(link, old, old.with_name("alias")), old.parent / ".." / old.parent.name / old.name):
        with pytest.raises(OutputError, match="is an input"):
            files.require_apart(name, [None, old])
    for name in ("other.json", "a\0b"):
        files.require_apart(old.parent / name, [old])


def test_files_are_told_apart_on_a_drive_that_numbers_them_all_0(old, monkeypatch):
    other, real = old.with_name("other.json"), os.stat
    other.write_text("old")

    def without_number(*arguments, **options):
        mode, _, *rest = real(*arguments, **options)
        return os.stat_result((mode, 0, *rest))

    monkeypatch.setattr(os, "stat", without_number)
    assert os.path.samefile(old, other), "the standard library is fooled"
    assert not files.same_file(old, other)
    assert files.same_file(old, old.parent / ".." / old.parent.name / old.name)


@pytest.mark.parametrize(("platform", "same"), [("linux", False), ("darwin", True), ("win32", True)])
def test_names_of_files_to_come_are_compared_as_the_disk_will(platform, same, tmp_path, monkeypatch):
    monkeypatch.setattr(files.sys, "platform", platform)
    assert files.same_file(tmp_path / "Caf\u00e9.json", tmp_path / "cafe\u0301.JSON") == same


def test_a_small_file_takes_little_memory_whatever_the_limit(old):
    tracemalloc.start()
    try:
        assert files.read_bytes(old, 2**30) == b"old"
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_the_limit_is_exact(old):
    assert files.read_bytes(old, 3) == b"old"
    with pytest.raises(InputError, match="larger than the limit"):
        files.read_bytes(old, 2)


@pytest.mark.skipif(WINDOWS, reason="Windows has no such files")
def test_a_stream_is_read_to_its_end_or_refused(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    content = os.urandom(300_000)
    with ThreadPoolExecutor() as pool:
        pool.submit(pipe.write_bytes, content)
        assert files.read_bytes(pipe, 2**20) == content
    with pytest.raises(InputError, match="limit of 1 MB"):
        files.read_bytes("/dev/zero", 2**20)

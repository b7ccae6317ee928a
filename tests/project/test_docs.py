"""The docs run, are current, and lead somewhere."""

import doctest
import importlib
import io
import re
import shlex
from contextlib import redirect_stderr, redirect_stdout

import pytest
import reference
from sources import SOURCES, module_name
from support import ROOT

from datumfit import cli, core

PAGES = {path: path.read_text("utf-8") for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
CONSOLE = re.compile(r"^```console\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


def test_the_examples_in_docstrings_run():
    tried = 0
    for path in (path for path in SOURCES if ">>>" in path.read_text()):
        name = module_name(path)
        failed, attempted = doctest.testmod(importlib.import_module(name))
        assert not failed, name
        tried += attempted
    assert tried > 15


def test_the_python_page_runs_and_lists_the_public_names(beside_the_examples):
    page = ROOT / "docs" / "python.md"
    assert all(f"`{name}" in page.read_text() for name in core.__all__)
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted and not failed


@pytest.mark.parametrize(
    "page", [page for page in PAGES if CONSOLE.search(PAGES[page])], ids=lambda page: page.name
)
def test_the_commands_print_what_the_page_shows(page, beside_the_examples):
    for example in "".join(CONSOLE.findall(PAGES[page])).replace("\\\n", "").split("$ datumfit ")[1:]:
        command, _, shown = example.partition("\n")
        with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
            assert cli.main(shlex.split(command)) == 0, printed.getvalue()
        pattern = ".*".join(map(re.escape, shown.split("…")))
        assert not shown or re.fullmatch(pattern, printed.getvalue(), re.DOTALL), printed.getvalue()


def test_the_toolbox_page_is_current(qgis_application):
    assert reference.PAGE.read_text() == reference.page(), "run `make docs`"


def anchors(text):
    return set(map(reference.anchor, re.findall(r"^#+ (.+)", text, re.MULTILINE)))


def test_the_docs_links_lead_somewhere_and_the_readme_lists_every_page():
    for page, text in PAGES.items():
        for link, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / link).resolve() if link else page
            assert target.exists(), (page.name, link)
            assert not anchor or anchor in anchors(PAGES[target]), (page.name, link, anchor)
    readme, *pages = PAGES
    assert all(f"docs/{page.name}" in PAGES[readme] for page in pages)


def test_the_source_files_that_the_docs_name_exist():
    named = re.findall(
        r"[`=]((?:cli|core|layers|scripts|tests|toolbox|ui)/[\w./*-]*)", "".join(PAGES.values())
    )
    assert named and [path for path in named if not any(ROOT.glob(path))] == []

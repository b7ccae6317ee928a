"""The docs run, are current, and lead somewhere."""

import doctest
import importlib
import re

import reference
from sources import SOURCES, module_name
from support import ROOT

from datumfit import core


def test_the_examples_in_docstrings_run():
    tried = 0
    for path in (path for path in SOURCES if ">>>" in path.read_text()):
        name = module_name(path)
        failed, attempted = doctest.testmod(importlib.import_module(name))
        assert not failed, name
        tried += attempted
    assert tried > 15


def test_the_python_page_runs_and_lists_the_public_names(tmp_path, monkeypatch):
    page = ROOT / "docs" / "python.md"
    assert all(f"`{name}" in page.read_text() for name in core.__all__)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted and not failed


def test_the_toolbox_page_is_current(qgis_application):
    assert reference.PAGE.read_text() == reference.page(), "run `make docs`"


def test_the_docs_links_lead_somewhere_and_the_readme_lists_every_page():
    pages = list((ROOT / "docs").glob("*.md"))
    for page in (ROOT / "README.md", *pages):
        for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
            assert (page.parent / link).exists(), (page.name, link)
    assert all(f"docs/{page.name}" in (ROOT / "README.md").read_text() for page in pages)

"""The order of the folders, which docs/development.md draws, and what each may import."""

import ast
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest
from sources import SOURCES, module_name
from support import ROOT

# The parts in the root, and the other parts that each may import.
PARTS = {
    "__init__.py": "plugin.py core",
    "plugin.py": "ui toolbox layers resources.py core",
    "ui": "layers resources.py core",
    "toolbox": "layers resources.py core",
    "layers": "core",
    "resources.py": "",
    "cli": "core",
    "core": "",
}
# Within a part, a folder imports only from the right of it. Those between the same two signs are strangers.
# A dot is the part's own folder.
ORDER = {
    "ui": ". > panels dialogs > canvas widgets > state",
    "toolbox": ". > estimate > transform assess exchange > common",
    "layers": ". > files > output maps control raster geopackage > vector > common",
    "cli": ". > common",
    "core": ". > handover identification > report > datafiles/lists datafiles/clouds datafiles/drawings"
    " > exports/site_grids > exports saved datafiles > results > quality/checks > quality > fitting"
    " > estimation/methods"
    " > estimation > models correction > pointfiles/bulk > pointfiles > pointfiles/formats"
    " > pointfiles/text > pointfiles/cells > control > crs > findings > base",
}
RANKS = {
    f"{part}/{folder}".removesuffix("/."): rank
    for part, order in ORDER.items()
    for rank, folders in enumerate(order.split(">"))
    for folder in folders.split()
}
MODULES = {module_name(path): path for path in SOURCES}


def place(path):
    """The folder, or for a module in the root its own name."""
    return path.name if path.parent == ROOT else path.parent.relative_to(ROOT).as_posix()


def may_import(importer, imported):
    part, other = importer.partition("/")[0], imported.partition("/")[0]
    if part != other:
        return other in PARTS[part].split()
    return importer == imported or RANKS[importer] < RANKS[imported]


def imports(text, package):
    """Every module that the text imports, inside a function or for types too."""
    found = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            found |= {name if (name := f"{base}.{alias.name}") in MODULES else base for alias in node.names}
    return found


TEXTS = {name: path.read_text("utf-8") for name, path in MODULES.items()}
IMPORTS = {
    name: imports(TEXTS[name], name if path.stem == "__init__" else name.rpartition(".")[0])
    for name, path in MODULES.items()
}


def test_the_checks_see_a_hidden_import_and_a_wrong_direction():
    text = (
        "if TYPE_CHECKING:\n    from ..quality import verdict\n"
        "def late():\n    from ... import __version__\n    import qgis.core\n"
    )
    assert imports(text, "datumfit.core.fitting") == {
        "datumfit.core.quality.verdict",
        "datumfit",
        "qgis.core",
    }
    assert may_import("core/quality", "core/fitting") and may_import("ui/state", "layers/maps")
    for wrong in ("core/fitting core/quality", "core/saved core/exports", "core __init__.py", "cli layers"):
        assert not may_import(*wrong.split()), wrong


def test_imports_follow_the_order_of_the_folders():
    assert {place(path) for path in SOURCES} == {*PARTS, *RANKS}, "give each folder its place in ORDER"
    against = [
        f"{name} imports {other}"
        for name, path in MODULES.items()
        for other in sorted(IMPORTS[name] & MODULES.keys())
        if not may_import(place(path), place(MODULES[other]))
    ]
    assert against == []


def test_no_modules_import_each_other_in_a_circle():
    try:
        TopologicalSorter(IMPORTS).prepare()
    except CycleError as error:
        pytest.fail(" ← ".join(error.args[1]))


def test_qgis_and_widgets_stay_in_their_parts():
    for name, path in MODULES.items():
        packages = {other.partition(".")[0] for other in IMPORTS[name]}
        assert not packages & {"PyQt5", "PyQt6", "sip"}, name
        # Relative imports work under whatever name the plugin's folder was given.
        assert not re.search(r"^\s*(from|import) datumfit", TEXTS[name], re.MULTILINE), name
        if place(path).startswith(("core", "cli")):
            assert "qgis" not in packages, name
        if place(path).startswith(("layers", "ui/state")):
            assert not re.search(r"qgis\.gui|QtWidgets", TEXTS[name]), name


def test_a_folder_says_what_belongs_in_it_and_holds_about_a_dozen_modules_at_most():
    for folder in RANKS:
        assert ast.get_docstring(ast.parse((ROOT / folder / "__init__.py").read_text("utf-8"))), folder
    sizes = Counter(place(path) for path in SOURCES if path.stem != "__init__")
    assert [folder for folder, size in sizes.items() if size > 14] == []

"""Collect the text for translators in i18n/datumfit.ts. Qt's own tool cannot follow DatumFit's `tr`."""

from __future__ import annotations

import ast
from pathlib import Path
from xml.etree import ElementTree

from package import ROOT, shipped


def texts() -> dict[str, str]:
    """Each text, and the first file that has it."""
    found: dict[str, str] = {}
    for path in (path for path in shipped() if path.suffix == ".py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "tr":
                text = node.args[0]
                if not (isinstance(text, ast.Constant) and isinstance(text.value, str)):
                    raise SystemExit(f"{path}:{node.lineno}: tr() needs literal text.")
                found.setdefault(text.value, path.relative_to(ROOT).as_posix())
    return found


def write(path: Path) -> None:
    root = ElementTree.Element("TS", version="2.1", sourcelanguage="en")
    context = ElementTree.SubElement(root, "context")
    ElementTree.SubElement(context, "name").text = "DatumFit"
    for text, file in texts().items():
        message = ElementTree.SubElement(context, "message")
        ElementTree.SubElement(message, "location", filename=f"../{file}")
        ElementTree.SubElement(message, "source").text = text
        ElementTree.SubElement(message, "translation", type="unfinished")
    ElementTree.indent(root)
    path.parent.mkdir(exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


if __name__ == "__main__":
    write(ROOT / "i18n" / "datumfit.ts")
    print("i18n/datumfit.ts")

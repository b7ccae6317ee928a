"""The manual that ships in the zip: the README and every page of docs/ as HTML, and a start page."""

from __future__ import annotations

import posixpath
import re
from functools import partial
from html import escape
from pathlib import Path

from markup import Converter, cells

_STYLE = """:root { color-scheme: light dark; --line: #8885; --shade: #8882; --link: #1a5fb4; }
@media (prefers-color-scheme: dark) { :root { --link: #8ab8f5; } }
body { display: flex; max-width: 76rem; margin: 0 auto; padding: 0 1.5rem; }
body { font: 16px/1.55 system-ui, sans-serif; }
nav { flex: 0 0 13rem; position: sticky; top: 0; max-height: 100vh; overflow-y: auto; }
nav { margin-right: 2.5rem; }
nav ul { list-style: none; margin: 1.8rem 0; padding: 0; }
nav ul ul { margin: 0.2rem 0 0.4rem 0.9rem; font-size: 0.85em; }
nav a { display: block; padding: 0.1rem 0; text-decoration: none; }
nav a[aria-current] { color: inherit; font-weight: bold; }
main { flex: 1; min-width: 0; padding-bottom: 3rem; }
a { color: var(--link); }
h2 { margin-top: 2rem; border-bottom: 1px solid var(--line); }
img { max-width: 100%; border: 1px solid var(--line); }
code { font: 0.88em ui-monospace, Consolas, monospace; }
pre { padding: 0.8rem; overflow-x: auto; line-height: 1.2; background: var(--shade); }
blockquote { margin-left: 0; padding-left: 1rem; border-left: 3px solid var(--line); }
table { display: block; margin: 1rem 0; overflow-x: auto; border-collapse: collapse; }
th, td { padding: 0.3rem 0.6rem; border: 1px solid var(--line); vertical-align: top; }
th { background: var(--shade); }
th:not([align]) { text-align: left; }
@media (max-width: 50rem) { body { flex-direction: column-reverse; } nav { flex: none; position: static; } }
@media print { nav { display: none; } }
"""
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="stylesheet" href="style.css">
</head>
<body>
<nav><ul>
{navigation}
</ul></nav>
<main>
{body}
</main>
</body>
</html>
"""
_START = """# DatumFit manual

DatumFit finds the transformation between two coordinate systems from points known in both, says how far to
trust it, and moves your data with it. Open it in QGIS with *Vector > DatumFit*.

**Begin with the [tutorial](docs/tutorial.md).** Its data are in the plugin's folder `examples`, beside this
manual's folder.

| page | what it covers |
|---|---|
"""


def _name(source: str) -> str:
    return f"{Path(source).stem.lower()}.html"


def _address(source: str, link: str) -> str:
    """The pages lie side by side in help/, with the pictures of docs/ below and the plugin's files above."""
    if re.match(r"#|\w+:", link):
        return link
    path, mark, anchor = link.partition("#")
    path = posixpath.normpath(posixpath.join(posixpath.dirname(source), path))
    if path.endswith(".md"):
        return _name(path) + mark + anchor
    return path.removeprefix("docs/") if path.startswith("docs/") else f"../{path}"


def _contents(texts: dict[str, str]) -> dict[str, tuple[str, str]]:
    """Each page's caption and subject, in the order of the README's table; then any that it lacks."""
    listed = {}
    for row in texts["README.md"].splitlines():
        if found := re.match(r"\| *\[([^]]+)\]\((docs/[^)#]+\.md)\) *\|", row):
            listed[found[2]] = (found[1], cells(row)[1])
    for source, text in texts.items():
        listed.setdefault(source, (text.partition("\n")[0].lstrip("# "), ""))
    return listed | {"README.md": ("About DatumFit", "what it does, its limits and its licence")}


def _page(source: str, text: str, captions: dict[str, str]) -> str:
    body = Converter(partial(_address, source)).html(text)
    sections = "".join(
        f'<li><a href="#{anchor}">{re.sub("<[^>]+>", "", heading)}</a></li>'
        for anchor, heading in re.findall(r'<h2 id="([^"]*)">(.*)</h2>', body)
    )
    links = []
    for other, caption in captions.items():
        current = ' aria-current="page"' if other == source else ""
        below = f"<ul>{sections}</ul>" if current and sections else ""
        links.append(f'<li><a href="{_name(other)}"{current}>{escape(caption)}</a>{below}</li>')
    title = escape(f"{captions[source]} – DatumFit")
    return _PAGE.format(title=title, navigation="\n".join(links), body=body)


def files(root: Path) -> dict[str, bytes]:
    """The manual of the checkout at `root`, by path within help/."""
    docs = root / "docs"
    sources = (*sorted(docs.glob("*.md"), key=str), root / "README.md")
    texts = {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in sources}
    contents = _contents(texts)
    texts["index.md"] = _START + "".join(
        f"| [{caption}]({source}) | {subject} |\n" for source, (caption, subject) in contents.items()
    )
    captions = {"index.md": "Start", **{source: caption for source, (caption, _) in contents.items()}}
    pages = {_name(source): _page(source, text, captions).encode() for source, text in texts.items()}
    pictures = {
        path.relative_to(docs).as_posix(): path.read_bytes()
        for path in docs.glob("images/**/[!.]*")
        if path.is_file()
    }
    return {**pages, **pictures, "style.css": _STYLE.encode()}

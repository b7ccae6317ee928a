"""The manual and the examples, as the zip installs them."""

import re
import runpy
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import manual
import package
import pytest
from markup import Converter
from support import EXAMPLES, ROOT

PAGES = (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loaded = [], [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        for name, value in attributes:
            if name == "id":
                self.ids.append(value)
            elif name in ("href", "src"):
                (self.links if tag == "a" else self.loaded).append(value)


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("profile")
    package.install(package.build(folder), folder)
    return folder / "python" / "plugins" / "datumfit"


def test_every_link_anchor_and_picture_resolves_without_a_network(plugin):
    pages = {path: Page(path) for path in plugin.glob("help/*.html")}
    assert {path.name for path in pages} <= set(pages[plugin / "help" / "index.html"].links)
    assert len(pages) == len(PAGES) + 1
    for path, page in pages.items():
        assert len(set(page.ids)) == len(page.ids)
        for link in (*page.loaded, *(link for link in page.links if not link.startswith("http"))):
            name, _, anchor = link.partition("#")
            target = path.parent / name if name else path
            assert target.exists() and (not anchor or anchor in pages[target].ids), (path.name, link)
    assert not re.search(r"url\(|@import", (plugin / "help" / "style.css").read_text())


@pytest.mark.parametrize("source", PAGES, ids=lambda path: path.name)
def test_the_text_is_what_qt_makes_of_the_markdown(plugin, source, qgis_application):
    from qgis.PyQt.QtGui import QTextDocument

    ours, theirs = QTextDocument(), QTextDocument()
    page = (plugin / "help" / f"{source.stem.lower()}.html").read_text("utf-8")
    ours.setHtml(page.partition("<main>")[2])
    # Qt loses the text around HTML in a table, and keeps the backslash of an escaped bar in code there.
    theirs.setMarkdown(re.sub(r"<br>|<!--.*-->", " ", source.read_text("utf-8")))
    words = [each.toPlainText().replace("\ufffc", " ") for each in (ours, theirs)]
    assert words[0].split() == words[1].replace("\\|", "|").split()


@pytest.mark.parametrize(
    ("markdown", "html"),
    [
        ("a < b & <script> \\*c\\* 2 * 3 * 4", "<p>a &lt; b &amp; &lt;script&gt; *c* 2 * 3 * 4</p>"),
        ("**`*<`** *a* and *b*", "<p><strong><code>*&lt;</code></strong> <em>a</em> and <em>b</em></p>"),
        ("**a *b* c** ``d`e``", "<p><strong>a <em>b</em> c</strong> <code>d`e</code></p>"),
        ('![a "b"](c&d.png)', '<p><img src="c&amp;d.png" alt="a &quot;b&quot;"></p>'),
        ("# A `b`!\n## A b", '<h1 id="a-b">A <code>b</code>!</h1><h2 id="a-b-1">A b</h2>'),
        ("- a\n  - b\n- c", "<ul><li>a<ul><li>b</li></ul></li><li>c</li></ul>"),
        ("3. a\n\n   ![](b)\n", '<ol start="3"><li><p>a</p><p><img src="b" alt=""></p></li></ol>'),
        ("it is\n12. Then", "<p>it is12. Then</p>"),
        ("```sh\n# *a* <b\n```", "<pre><code># *a* &lt;b</code></pre>"),
        ("> a", "<blockquote><p>a</p></blockquote>"),
        (
            "| a |\n|--:|\n| `\\|`<br> |",
            '<table><tr><th align="right">a</th></tr>'
            '<tr><td align="right"><code>|</code><br></td></tr></table>',
        ),
    ],
)
def test_structure_and_escaping(markdown, html):
    assert Converter().html(markdown).replace("\n", "") == html


def test_a_new_page_and_its_picture_need_no_listing(tmp_path):
    (tmp_path / "docs" / "images").mkdir(parents=True)
    (tmp_path / "README.md").write_text("# DatumFit")
    (tmp_path / "docs" / "new.md").write_text("# Roads\n\n![](images/a.png) [data](../examples/a.csv)")
    (tmp_path / "docs" / "images" / "a.png").write_bytes(b"picture")
    files = manual.files(tmp_path)
    assert files["images/a.png"] == b"picture" and b'<td><a href="new.html">Roads' in files["index.html"]
    assert b'src="images/a.png"' in files["new.html"] and b'href="../examples/a.csv"' in files["new.html"]


def test_the_plugin_finds_its_manual_and_examples(plugin):
    installed, checkout = (runpy.run_path(str(folder / "resources.py")) for folder in (plugin, ROOT))
    assert [Path(installed["manual"](*page)) for page in ((), ("site",))] == [
        plugin / "help" / name for name in ("index.html", "site.html")
    ]
    assert [Path(checkout["manual"](*page)) for page in ((), ("site",))] == [PAGES[0], ROOT / "docs/site.md"]
    for name in ("old-datum/old-datum.gpkg", "site-grid/plan.points", "transform-if-good.model3"):
        assert Path(installed["path"](f"examples/{name}")).read_bytes() == (EXAMPLES / name).read_bytes()


def test_a_bare_python_builds_the_same_zip(tmp_path):
    script = "import package, pathlib, sys; package.build(pathlib.Path(sys.argv[1]))"
    subprocess.run([sys.executable, "-S", "-c", script, tmp_path / "bare"], cwd=ROOT / "scripts", check=True)
    archive = package.build(tmp_path)
    assert (tmp_path / "bare" / archive.name).read_bytes() == archive.read_bytes()

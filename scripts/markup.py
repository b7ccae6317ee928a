"""The Markdown that the README and the docs use, as HTML. The standard library alone must do."""

from __future__ import annotations

import re
from collections import Counter
from html import escape
from typing import Callable

_HEADING = re.compile(r"(#{1,6}) +(.+)")
_ITEM = re.compile(r"( {0,3})([-*+]|\d+\.) +(?=\S)")
_FENCE = re.compile(r"( {0,3})(`{3,})[^`]*$")
_RULE = re.compile(r" *\|?( *:?-+:? *\|)+( *:?-+:? *)?$")
# Code comes first wherever it may occur, since no mark counts inside it.
_CODE = r"``.+?``|`[^`]+`"
_INLINE = re.compile(
    rf"""(?P<code>{_CODE})
    | \\(?P<escaped>[!-/:-@\[-`{{-~])
    | (?P<image>!?)\[(?P<caption>(?:{_CODE}|\[[^\]]*\](?:\([^)]*\))?|[^\[\]`])*)\]\((?P<target>[^)\s]+)\)
    | <(?P<address>https?://[^>\s]+)>
    | (?P<stars>\*{{1,3}})(?![\s*])(?P<stressed>(?:{_CODE}|\\.|\*+[^*`\s][^*`]*?\*+|[^*`\\])+?)
      (?<!\s)(?P=stars)
    | (?P<kept><br>|&\#?\w+;)
    | <!--.*?-->""",
    re.VERBOSE | re.DOTALL,
)
_STRESS = {1: "<em>{}</em>", 2: "<strong>{}</strong>", 3: "<em><strong>{}</strong></em>"}


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def cells(row: str) -> list[str]:
    inner = re.sub(r"^\||(?<!\\)\|$", "", row.strip())
    return [cell.strip().replace("\\|", "|") for cell in re.split(r"(?<!\\)\|", inner)]


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip(" "))


class Converter:
    """For one page. `address` says where a link or a picture of the Markdown lies for the HTML."""

    def __init__(self, address: Callable[[str], str] = str) -> None:
        self._address = address
        self._anchors: Counter[str] = Counter()

    def html(self, text: str) -> str:
        return self._blocks(text.splitlines())

    def inline(self, text: str) -> str:
        parts, end = [], 0
        for found in _INLINE.finditer(text):
            parts += [escape(text[end : found.start()], quote=False), self._span(found)]
            end = found.end()
        return "".join([*parts, escape(text[end:], quote=False)])

    def _span(self, found: re.Match[str]) -> str:
        if found["code"]:
            code = found["code"].strip("`").replace("\n", " ")
            padded = code.strip() and code[0] == code[-1] == " "
            return f"<code>{escape(code[1:-1] if padded else code, quote=False)}</code>"
        if found["target"]:
            target = escape(self._address(found["target"]))
            if found["image"]:
                return f'<img src="{target}" alt="{escape(found["caption"])}">'
            return f'<a href="{target}">{self.inline(found["caption"])}</a>'
        if found["address"]:
            return '<a href="{0}">{0}</a>'.format(escape(found["address"]))
        if found["stars"]:
            return _STRESS[len(found["stars"])].format(self.inline(found["stressed"]))
        return found["kept"] or escape(found["escaped"] or "")

    def _blocks(self, lines: list[str], tight: bool = False) -> str:
        """Each kind of block takes its lines off the front of the list."""
        made = []
        while lines:
            if not lines[0].strip():
                del lines[0]
            elif block := self._opened(lines):
                made.append(block(lines))
            elif text := self._paragraph(lines):
                made.append(text if tight else f"<p>{text}</p>")
        return "\n".join(made)

    def _opened(self, lines: list[str]) -> Callable[[list[str]], str] | None:
        if _FENCE.match(lines[0]):
            return self._code
        if _HEADING.match(lines[0]):
            return self._heading
        if _ITEM.match(lines[0]):
            return self._list
        if lines[0].startswith(">"):
            return self._quote
        return self._table if "|" in lines[0] and lines[1:] and _RULE.match(lines[1]) else None

    def _goes_on(self, lines: list[str]) -> bool:
        """The next line continues a paragraph. A sentence may end with a number at the start of a line."""
        return bool(lines and lines[0].strip()) and (
            not self._opened(lines) or bool(re.match(r" *(?!1\.)\d+\.", lines[0]))
        )

    def _paragraph(self, lines: list[str]) -> str:
        taken = [lines.pop(0)]
        while self._goes_on(lines):
            taken.append(lines.pop(0))
        return self.inline("\n".join(line.strip() for line in taken))

    def _heading(self, lines: list[str]) -> str:
        marks, text = lines.pop(0).split(maxsplit=1)
        name = anchor(text.strip())
        earlier = self._anchors[name]
        self._anchors[name] += 1
        name += f"-{earlier}" if earlier else ""
        return f'<h{len(marks)} id="{name}">{self.inline(text.strip())}</h{len(marks)}>'

    def _code(self, lines: list[str]) -> str:
        opening, taken = lines.pop(0), []
        fence = "`" * opening.count("`")
        while lines and not (line := lines.pop(0)).lstrip().startswith(fence):
            taken.append(line[min(_indent(line), _indent(opening)) :])
        return "<pre><code>{}</code></pre>".format(escape("\n".join(taken), quote=False))

    def _quote(self, lines: list[str]) -> str:
        taken = []
        while lines and lines[0].startswith(">"):
            taken.append(lines.pop(0)[1:].removeprefix(" "))
        return f"<blockquote>{self._blocks(taken)}</blockquote>"

    def _table(self, lines: list[str]) -> str:
        header, rules = cells(lines.pop(0)), cells(lines.pop(0))
        sides = [
            f' align="{"center" if rule.startswith(":") else "right"}"' if rule.endswith(":") else ""
            for rule in rules
        ]

        def row(tag: str, texts: list[str]) -> str:
            filled = zip(sides, texts + [""] * len(sides))
            return "".join(f"<{tag}{side}>{self.inline(text)}</{tag}>" for side, text in filled)

        rows = [row("th", header)]
        while lines and "|" in lines[0]:
            rows.append(row("td", cells(lines.pop(0))))
        return "<table>\n{}</table>".format("".join(f"<tr>{each}</tr>\n" for each in rows))

    def _list(self, lines: list[str]) -> str:
        first = lines[0].split()[0]
        items: list[list[str]] = []
        while lines and (found := _ITEM.match(lines[0])) and found[2][-1] == first[-1]:
            item = [lines.pop(0)[found.end() :]]
            while lines:
                if not lines[0].strip() or _indent(lines[0]) >= found.end():
                    item.append(lines.pop(0)[found.end() :])
                elif item[-1].strip() and not self._opened(lines):
                    item.append(lines.pop(0))
                else:
                    break
            items.append(item)
        tight = "\n\n" not in "\n".join(line.strip() for item in items for line in item).strip()
        body = "".join(f"<li>{self._blocks(item, tight)}</li>\n" for item in items)
        return f'<ol start="{first[:-1]}">\n{body}</ol>' if first.endswith(".") else f"<ul>\n{body}</ul>"

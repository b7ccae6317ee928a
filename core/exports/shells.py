"""One command line that sh, cmd.exe and PowerShell all split into the same arguments.

They agree on double quotes, but on no way to write a quote within them. So commands do without.
"""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Sequence

from ..base.text import tr

_WINDOWS = sys.platform == "win32"
#: The suffix of a file of commands.
SCRIPT = "cmd" if _WINDOWS else "sh"
_BARE = re.compile(r"[A-Za-z0-9_+=./:-]+")
# What a shell of this system acts on even between double quotes. To PowerShell, curly ones are quotes too.
_ACTIVE = re.compile(r'\$(?![/\\])|[`"“”„]|\\$|' + ("%" if _WINDOWS else r"!|\\\\"))


def is_plain(argument: str) -> bool:
    return not _ACTIVE.search(argument)


def _quoted(argument: str) -> str:
    """As Windows programs read it."""
    if _BARE.fullmatch(argument):
        return argument
    escaped = re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + "\\" * len(found[2]) + found[2], argument)
    # To cmd.exe an escaped quote ends the quoted part, and it would act on these signs after one.
    parts = escaped.split('"')
    parts[1::2] = [re.sub(r"[&|<>^]+", r'"\g<0>"', part) for part in parts[1::2]]
    return '"' + '"'.join(parts) + '"'


def command_line(arguments: Sequence[str]) -> tuple[str, list[str]]:
    """The line; and a note, if an argument is not plain and so the line suits one shell only."""
    line = " ".join(map(_quoted, arguments))
    if all(map(is_plain, arguments)):
        return line, []
    note = tr("It is quoted for {name}. Other shells may misread it.", name="cmd.exe" if _WINDOWS else "sh")
    return line if _WINDOWS else shlex.join(arguments), [note]

"""One command line that sh, cmd.exe and PowerShell all split into the same arguments."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Sequence

from ..base.text import tr

_BARE = re.compile(r"[A-Za-z0-9_+=./:-]+")
# What a shell acts on even between double quotes. PowerShell takes curly quotes for straight ones.
_ACTIVE = re.compile(r"\$[^/\\]|\$$|[`!“”„]|\\\\|\".*[&|<>^]")
_ACTIVE_IN_POWERSHELL = re.compile(r'\$[^/\\]|[`"“”„]')
#: PowerShell hands the rest of the line over as it stands, which is how cmd.exe hands it over.
VERBATIM = "--%"
#: The suffix of a file of commands.
SCRIPT = "cmd" if sys.platform == "win32" else "sh"


def _quoted(argument: str) -> str:
    """As Windows programs read it, and so does sh."""
    if _BARE.fullmatch(argument):
        return argument
    escaped = re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + "\\" * len(found[2]) + found[2], argument)
    # To cmd.exe an escaped quote ends the quoted part, and it would act on these signs after one.
    parts = escaped.split('"')
    parts[1::2] = [re.sub(r"[&|<>^]+", r'"\g<0>"', part) for part in parts[1::2]]
    return '"' + '"'.join(parts) + '"'


def command_line(
    program: str,
    arguments: Sequence[str],
    shield: Sequence[str] = (),
    windows: bool = sys.platform == "win32",
) -> tuple[str, list[str]]:
    """The line, and notes on it.

    No way to write a quote suits PowerShell and the others alike. `shield` gets round that: options that hold
    `VERBATIM`, and that the program ignores with it or without.
    """
    if not windows and any(map(_ACTIVE.search, arguments)):
        return shlex.join([program, *arguments]), [
            tr("A name in it has signs that only sh and its like take.")
        ]
    notes = []
    if any(map(_ACTIVE_IN_POWERSHELL.search, arguments)):
        notes.append(
            tr(
                "“{shield}” lets PowerShell pass the rest on as it is, and does nothing else.",
                shield=" ".join(shield),
            )
            if shield
            else tr("In PowerShell, add {sign} after {program}.", sign=VERBATIM, program=program)
        )
    return " ".join([program, *(shield if notes else ()), *map(_quoted, arguments)]), notes

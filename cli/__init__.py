"""The `datumfit` command, for point files: one command a file. It needs no QGIS."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from ..core.base import files
from ..core.base.errors import DatumFitError, MirrorError
from ..core.base.text import tr
from .common.output import require_outputs_apart, tell
from .parser import COMMANDS, build_parser, join_negative_values


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(
        join_negative_values(sys.argv[1:] if arguments is None else arguments)
    )
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Points and JSON are UTF-8 whatever the locale; a terminal gets what it can show.
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")
    try:
        require_outputs_apart(options)
        COMMANDS[options.command].run(options)
        sys.stdout.flush()
    except DatumFitError as error:
        hint = " " + tr("See --swap-xy and --mirror.") if isinstance(error, MirrorError) else ""
        tell([f"datumfit: {error}{hint}"])
        return 2
    except OSError as error:
        # Files are handled where they are opened, so this is standard output: a closed pipe or a full disk.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 0
        tell(["datumfit: " + tr("Cannot write the output: {cause}.", cause=files.cause_of(error))])
        return 2
    except MemoryError:
        tell(["datumfit: " + tr("There is not enough memory for so many points. Split the file.")])
        return 2
    except KeyboardInterrupt:
        return 130
    return 0

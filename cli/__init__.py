"""The `datumfit` command, for point files: one command a file. It needs no QGIS."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from ..core.base.errors import DatumFitError, MirrorError
from ..core.base.text import tr
from .common.console import tell
from .common.output import require_html_report, require_outputs_apart
from .parser import COMMANDS, build_parser, join_negative_values


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        options = build_parser().parse_args(
            join_negative_values(sys.argv[1:] if arguments is None else arguments)
        )
        require_outputs_apart(options)
        require_html_report(options)
        COMMANDS[options.command].run(options)
    except DatumFitError as error:
        hint = " " + tr("See --swap-xy and --mirror.") if isinstance(error, MirrorError) else ""
        tell([f"datumfit: {error}{hint}"])
        return 2
    except MemoryError:
        tell(["datumfit: " + tr("There is not enough memory for so many points. Split the file.")])
        return 2
    except KeyboardInterrupt:
        return 130
    return 0

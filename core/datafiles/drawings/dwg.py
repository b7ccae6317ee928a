"""DWG is a closed format, of which free libraries read only a part."""

from __future__ import annotations

from ...base.errors import InputError
from ...base.text import tr


def closed_format(name: str) -> InputError:
    return InputError(
        tr(
            "{name} is a DWG file, which DatumFit can neither read nor write whole. Use DXF: every CAD "
            "program opens and saves it, and the ODA File Converter turns one into the other.",
            name=name,
        )
    )

"""One zip that needs nothing else: the fit, its report, its pipelines and grids, and a page on their use."""

from __future__ import annotations

import io
import os
import time
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..base import files
from ..base.errors import DatumFitError, OutputError
from ..base.text import tr
from ..crs.grid_files import LARGEST_GRID, proj_folders
from ..exports.base import Export, Request
from ..exports.height_grids import gtx
from ..exports.readers import needs_proj, oldest_proj
from ..exports.site_grids.prj import CLOSE, prj
from ..report import html
from ..report.document import Cover
from ..results.summarised import has_control
from ..saved.saving import at_home, to_json
from . import guide
from .qgis_script import qgis_script


def _geoid(grid: str) -> bytes:
    """A bare name is one that PROJ finds in its own folders."""
    path = next(filter(os.path.isfile, (Path(folder, grid) for folder in ("", *proj_folders()))), None)
    if path is None:
        raise OutputError(
            tr("The geoid grid {grid} is no file that can be packed. Fit again with its path.", grid=grid)
        )
    return files.read_bytes(path, LARGEST_GRID)


def _site_grid(request: Request) -> Export | None:
    """Only if it is as good as the pipeline beside it."""
    with suppress(DatumFitError):
        if (has_control(request.fit) or request.area) and (made := prj(request)).largest_difference <= CLOSE:
            return made
    return None


def _height_grid(request: Request) -> Export | None:
    with suppress(DatumFitError):
        return gtx(request)
    return None


def package(request: Request, cover: Cover | None = None) -> Export:
    fit = at_home(request.fit, guide.FIT)
    request = replace(request, fit=fit, portable=True)
    way, heights = request.transformation, None if fit.moves_plan else _height_grid(request)
    site, script = (_site_grid(request), qgis_script(request)) if fit.moves_plan else (None, "")
    there, back = request.pipeline(), way.inverse().pipeline(portable=True)
    reader = needs_proj(oldest_proj(there + back))
    texts = {
        guide.PAGE: guide.page(request, site, bool(script), reader, heights),
        guide.REPORT: html.fit_report(fit, cover),
        guide.PIPELINE: there + "\n",
        guide.INVERSE: back + "\n",
        guide.PRJ: str(site.content) if site else "",
        guide.SCRIPT: script,
        guide.FIT: to_json(fit, portable=True),
    }
    contents = {name: text.encode("utf-8", "replace") for name, text in texts.items() if text}
    contents |= {name: _geoid(grid) for grid, name in way.geoid_names.items()}
    contents |= {way.grid.name: way.grid.tinshift} if way.grid else {}
    contents |= {guide.GTX: heights.content} if heights and isinstance(heights.content, bytes) else {}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in contents.items():
            entry = zipfile.ZipInfo(name, time.localtime()[:6])
            # Otherwise only its owner could read what is unpacked.
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    notes = [
        request.title,
        tr(
            "It holds {names}. Unpack it anywhere, and begin with {page}.",
            names=", ".join(contents),
            page=guide.PAGE,
        ),
        reader,
    ]
    if fit.control:
        notes.append(tr("The fit and the report list the coordinates of the control points."))
    return Export(packed.getvalue(), tuple(notes))

"""The page of a package that says how to use it, for someone who has never heard of DatumFit."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from contextlib import suppress

from ..base.errors import DatumFitError
from ..base.flags import without_flags
from ..base.text import length, tr
from ..base.version import __version__
from ..exports.base import Export, Request, height_notes
from ..exports.commands import axis_names, gdal_arguments, gdal_notes, ogr2ogr
from ..exports.esri import geogtran
from ..exports.shells import command_line

PAGE, REPORT, FIT, PRJ = "README.txt", "report.html", "fit.json", "site-grid.prj"
PIPELINE, INVERSE, SCRIPT = "pipeline.txt", "inverse-pipeline.txt", "use_in_qgis.py"
GTX = "fitted-heights.gtx"


def _heading(text: str) -> str:
    return f"\n{text}\n{'-' * len(text)}"


def _words(*sentences: str) -> str:
    text = without_flags(" ".join(sentences))
    return textwrap.fill(text, 90, break_long_words=False, break_on_hyphens=False)


def _code(*lines: str) -> str:
    """Never wrapped, so that it can be pasted."""
    return "\n".join(f"    {line}" for line in lines)


def _files(request: Request, site: Export | None, script: bool, heights: Export | None) -> str:
    way = request.transformation
    meanings = {
        REPORT: tr("what was fitted, and how far to trust it"),
        PIPELINE: tr("the transformation, as a PROJ pipeline"),
        INVERSE: tr("the way back"),
        **({way.grid.name: tr("the correction, which the pipelines read")} if way.grid else {}),
        **dict.fromkeys(way.geoid_names.values(), tr("a geoid grid, which the pipelines read")),
        **({PRJ: tr("the site grid as a CRS")} if site else {}),
        **({GTX: tr("the whole height surface as one grid")} if heights else {}),
        **({SCRIPT: tr("draws layers through the transformation in QGIS")} if script else {}),
        FIT: tr("the fit and its control points, for the QGIS plugin DatumFit"),
    }
    width = max(map(len, meanings))
    return _code(*(f"{name:{width}}  {meaning}" for name, meaning in meanings.items()))


def _check(request: Request) -> Iterator[str]:
    way = request.transformation
    try:
        given = request.sample()[0]
    except DatumFitError:
        return
    decimals = [9 if system.kind == "geographic" else 4 for system in (way.input, way.output)]
    # Pulled in from the ends of the area, and rounded before they are moved.
    first = given[given[:, 0].argmin()]
    ends = first, given[abs(given - first)[:, :2].sum(axis=1).argmax()]
    inner = [given[abs(given - (end + given.mean(axis=0)) / 2)[:, :2].sum(axis=1).argmin()] for end in ends]
    lines = []
    for point in inner:
        start = [round(value, digits) for value, digits in zip(point.tolist(), (decimals[0], decimals[0], 4))]
        texts = [
            f"{x:.{digits}f} {y:.{digits}f} {z:.4f}"
            for (x, y, z), digits in zip((start, way.apply([start])[0]), decimals)
        ]
        lines.append("  ->  ".join(texts))
    yield _heading(tr("Check your software"))
    yield _words(
        tr("With {pipeline}, these must come out as shown, in the same order of axes:", pipeline=PIPELINE)
    )
    yield _code(*lines)


def _qgis(site: Export | None, script: bool) -> Iterator[str]:
    yield _heading("QGIS")
    if site:
        yield _words(
            tr(
                "Copy {prj} beside a Shapefile that is in the site grid, under the Shapefile's name. QGIS "
                "and GDAL then place it; the largest difference from the fit is {difference}. For "
                "other layers, paste its text under Settings > Custom Projections, and set that as their "
                "CRS.",
                prj=PRJ,
                difference=length(site.largest_difference),
            )
        )
    if script:
        yield _words(
            tr(
                "To draw layers through the pipeline itself, select them in the Layers panel. Then enter "
                "this under Plugins > Python Console, with the path of this folder. It sets the project's "
                "CRS: keep that, since QGIS would reach another by a transformation of its own. Run it "
                "again if this folder moves."
            )
        )
        yield _code(f'import runpy; _ = runpy.run_path(r"FOLDER/{SCRIPT}")')
    if site or script:
        yield _words(tr("QGIS leaves Z as it is. For heights, write a copy with ogr2ogr, as below."))
    else:
        yield _words(tr("QGIS cannot draw between these systems. Write a copy with ogr2ogr, as below."))


def _arcgis(request: Request, site: Export | None) -> Iterator[str]:
    way = request.transformation
    yield _heading(tr("ArcGIS, CAD and other programs"))
    if site:
        yield _words(
            tr(
                "Copy {prj} beside a Shapefile or a drawing that is in the site grid, under that file's "
                "name; or import it as a coordinate system. It leaves heights as they are.",
                prj=PRJ,
            )
        )
        return
    if request.fit.control and not (way.grid or way.input.same_datum(way.output)):
        with suppress(DatumFitError):
            made = geogtran(request)
            yield from (_code(str(made.content)), _words(*made.notes[1:]))
            return
    yield _words(
        tr("They cannot run this pipeline. Write a copy of your data with ogr2ogr, as below."),
        *[tr("Or ask the sender for an NTv2 grid.")] * (way.input.on_earth and way.output.on_earth),
    )


def _heights(grid: Export | None) -> Iterator[str]:
    yield _heading(tr("Receivers, QGIS and other programs"))
    yield _words(
        tr("Only heights change, which QGIS does not do as it draws. Write a copy with GDAL, as below.")
    )
    if grid:
        yield _words(tr("A program that takes a geoid model can use {name}.", name=GTX), *grid.notes[1:])


def _proj(request: Request) -> Iterator[str]:
    decimals = 10 if request.transformation.output.kind == "geographic" else 4
    yield _heading("PROJ")
    yield _words(tr("For input.txt with three numbers on each line; for two, add -z 0 after cct:"))
    yield _code(f"cct -t 0 -d {decimals} {request.pipeline()} input.txt")
    yield _words(tr("In Python:"))
    yield _code(
        "from pyproj import Transformer",
        f'transformer = Transformer.from_pipeline(open("{PIPELINE}").read().strip())',
        "print(transformer.transform(x, y, z))",
    )


def _gdal(request: Request) -> Iterator[str]:
    way = request.transformation
    yield _heading("GDAL")
    yield _words(
        tr(
            "Put the paths of your own files at the end. These pipelines have the order of axes that GDAL "
            "expects, which may differ from that of {pipeline}. On Windows, use QGIS's OSGeo4W Shell.",
            pipeline=PIPELINE,
        ),
        *gdal_notes(way),
        tr("For vectors:"),
    )
    yield _code(str(ogr2ogr(request).content))
    if "geocentric" not in (way.input.kind, way.output.kind) and not way.heights_only:
        # GDAL would take the values of a single band for heights, and shift them.
        options = ["-et", "0", "-novshiftgrid", *gdal_arguments(way.for_flat_data(), True)]
        yield _words(tr("For images. Pixels keep their values, so an elevation model keeps its old heights:"))
        yield _code(command_line(["gdalwarp", *options, "input.tif", "output.tif"])[0])


def page(request: Request, site: Export | None, script: bool, reader: str, heights: Export | None) -> str:
    """`reader` is the sentence that names the oldest PROJ."""
    fit, way, title = request.fit, request.transformation, tr("Coordinate transformation")
    in_folder = tr("The pipelines name their grids in the working folder, so run the commands in this one.")
    parts = [
        f"{title}\n{'=' * len(title)}",
        _words(request.title, f"{fit.verdict.headline}.", fit.verdict.explanation),
        _words(
            tr("Made with DatumFit {version}, which you do not need.", version=__version__),
            reader,
        ),
        _files(request, site, script, heights),
        _words(
            tr(
                "{pipeline} takes {input} and gives {output}, in each system's own units.",
                pipeline=PIPELINE,
                input=axis_names(way.input, False),
                output=axis_names(way.output, False),
            ),
            *height_notes(way),
            *[in_folder] * bool(way.grid or way.geoids),
        ),
        *_check(request),
        *(_heights(heights) if way.heights_only else (*_qgis(site, script), *_arcgis(request, site))),
        *_proj(request),
        *_gdal(request),
    ]
    return "\n\n".join(parts) + "\n"

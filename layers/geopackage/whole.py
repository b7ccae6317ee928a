"""Transform a whole GeoPackage: copy the database, and move every feature table in the copy."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from osgeo import ogr, osr
from qgis.core import QgsCoordinateReferenceSystem

from ...core.base.errors import CrsError, InputError, OutputError
from ...core.base.files import PathLike
from ...core.base.landing import Landing, cannot_write
from ...core.base.text import listing, tr
from ...core.crs.systems import System
from ...core.datafiles.checks import for_data, require_input_crs
from ...core.datafiles.progress import Feedback, Progress, stop_if_cancelled
from ...core.exports.base import registered_code
from ...core.results.fit import Fit
from ..common.compat import no_crs_for_geopackage
from ..common.completeness import require_whole_pages
from ..common.crs import crs_of, system_of, wkt_of
from ..common.gdal_calls import checked, rows
from ..common.sidecars import Dataset, require_apart
from ..vector import datasets
from ..vector.datasets import quoted
from ..vector.definitions import has_table, literal
from ..vector.formats import free_name
from . import contents
from .in_place import InPlace, Table


def transform_geopackage(
    landing: Landing,
    path: PathLike,
    fit: Fit,
    destination: PathLike,
    *,
    inverse: bool = False,
    ignore_crs: bool = False,
    rotation_fields: Sequence[str] = (),
    rotation_kind: str = "bearing",
    feedback: Feedback | None = None,
) -> list[str]:
    """Drafts the new file in `landing`, and returns notes. Each rotation field is turned in all tables."""
    source, final = Path(path), Path(destination)
    if final.suffix.lower() != ".gpkg":
        raise OutputError(
            tr("The name of a GeoPackage must end in .gpkg, and {name} does not.", name=final.name)
        )
    require_apart(final, [str(source), *fit.transformation.geoids])
    tables, fit = _tables(source, fit, inverse, ignore_crs)
    way = fit.direction(inverse)
    jobs = [InPlace(table, fit, inverse, rotation_fields, rotation_kind) for table in tables if table.column]
    if not jobs:
        raise InputError(tr("{name} has no table with geometry.", name=source.name))
    if unknown := [name for name in rotation_fields if not any(job.table.matching([name]) for job in jobs)]:
        raise InputError(
            tr(
                "No feature table of {name} has these fields: {fields}.",
                name=source.name,
                fields=listing(unknown),
            )
        )
    landing.steps.append(step := Dataset(landing, final))
    with checked(OutputError, tr("Cannot copy {source} to {path}", source=source, path=final)):
        # Not the file's bytes, which lack what an open QGIS has yet to move in from its journal.
        rows(datasets.opened(source), f"VACUUM INTO {literal(step.draft)}")
        spare = _add_crs(step.draft, way.output)
    try:
        with closing(sqlite3.connect(step.draft, isolation_level=None)) as base:
            base.execute("PRAGMA journal_mode = OFF")
            base.execute("PRAGMA synchronous = OFF")
            query = "SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?"
            [srs_id] = base.execute(query, [spare]).fetchone()
            contents.remove(base, "TABLE", spare)
            notes = _move(base, jobs, srs_id, feedback)
            notes += contents.move_metadata(base, source.name, crs_of(way.output))
            notes += contents.unmoved_notes(base, tables) + contents.spatial_view_notes(base)
            if removed := contents.remove_unmovable(base):
                base.execute("VACUUM")
    except sqlite3.Error as error:
        raise cannot_write(final, str(error)) from error
    with checked(OutputError, tr("Cannot write {path}", path=final)):
        _index(step.draft, feedback)
    return notes + removed


def _tables(source: Path, fit: Fit, inverse: bool, ignore_crs: bool) -> tuple[list[Table], Fit]:
    """All but views, and the fit for them. Those with geometry must be in the CRS that it starts from."""
    with checked(InputError, tr("Cannot read {path}", path=source)):
        dataset = datasets.opened(source)
        if dataset.GetDriver().ShortName != "GPKG":
            raise InputError(tr("{name} is not a GeoPackage.", name=source.name))
        require_whole_pages(dataset)
        views = {name for [name] in rows(dataset, "SELECT name FROM sqlite_master WHERE type = 'view'")}
        views = set(map(str.lower, views))
        layers = map(dataset.GetLayer, range(dataset.GetLayerCount()))
        found = [
            (Table.of(dataset, each), datasets.crs_wkt(each))
            for each in layers
            if each.GetName().lower() not in views
        ]
    systems = {
        table.name: system_of(QgsCoordinateReferenceSystem.fromWkt(wkt))
        for table, wkt in found
        if table.column and not ignore_crs
    }
    refusals, fit = [], for_data(fit, inverse, next(iter(systems.values()), System()))
    for name, system in systems.items():
        try:
            require_input_crs(fit.direction(inverse), name, system)
        except CrsError as error:
            refusals.append(str(error))
    if refusals:
        raise CrsError("\n".join(refusals))
    return [table for table, _ in found], fit


def _add_crs(draft: Path, system: System) -> str:
    """GDAL enters a CRS only for a table. Returns the name of the empty one that it was given."""
    dataset, crs = datasets.opened(draft, update=True), None
    if system.crs is None:
        text = wkt_of(no_crs_for_geopackage())
    else:
        text = registered_code(system) or system.crs.to_wkt()
    if text:
        crs = osr.SpatialReference()
        crs.SetFromUserInput(text)
        crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    name = free_name("datumfit", [name for [name] in rows(dataset, "SELECT name FROM sqlite_master")])
    dataset.CreateLayer(name, crs, ogr.wkbPoint, ["SPATIAL_INDEX=NO"]).SyncToDisk()
    return name


def _move(base: sqlite3.Connection, jobs: list[InPlace], srs_id: int, feedback: Feedback | None) -> list[str]:
    tables, done = [job.table for job in jobs], 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        Progress(feedback, 0, 90).report(min(done / max(sum(table.count for table in tables), 1), 1))

    contents.require_all_known(base, tables)
    base.execute("BEGIN")
    # The user's own would take this for an edit, and those of the index need GDAL's functions.
    triggers = base.execute("SELECT name, tbl_name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
    for name, *_ in triggers:
        base.execute(f"DROP TRIGGER {quoted(name)}")
    before = contents.view_sizes(base, tables)
    notes = [note for job in jobs for note in job.run(base, srs_id, advance)]
    after = contents.view_sizes(base, tables)
    base.execute("UPDATE gpkg_geometry_columns SET srs_id = ?", [srs_id])
    base.execute("UPDATE gpkg_contents SET srs_id = ? WHERE data_type = 'features'", [srs_id])
    for *_, definition in triggers:
        base.execute(definition)
    notes += contents.remove_views(
        base, [view for view, size in after.items() if size is None or size != before[view]]
    )
    base.execute("COMMIT")
    return notes


def _index(draft: Path, feedback: Feedback | None) -> None:
    """Brings extents and spatial indexes up to date."""
    with datasets.as_draft():
        dataset = datasets.opened(draft, update=True)
    for table, column in rows(dataset, "SELECT table_name, column_name FROM gpkg_geometry_columns"):
        stop_if_cancelled(feedback)
        sides = (f"{end}(ST_{end}{axis}({quoted(column)}))" for axis in "XY" for end in ("Min", "Max"))
        filled = f"FROM {quoted(table)} WHERE NOT ST_IsEmpty({quoted(column)})"
        rows(
            dataset,
            "UPDATE gpkg_contents SET last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now'), "  # nosec B608
            f"(min_x, max_x, min_y, max_y) = (SELECT {', '.join(sides)} {filled}) "
            f"WHERE lower(table_name) = lower({literal(table)})",
        )
        if has_table(dataset, f"rtree_{table}_{column}"):
            for function in ("DisableSpatialIndex", "CreateSpatialIndex"):
                if rows(dataset, f"SELECT {function}({literal(table)}, {literal(column)})") != [[1]]:
                    raise RuntimeError(tr("the spatial index of {name} cannot be rebuilt", name=table))

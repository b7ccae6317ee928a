"""A run gives all its outputs or none, whatever happens to its layers and whatever runs beside it."""

import sqlite3
from contextlib import closing

import numpy as np
import postgres
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop
from qgis_support import Log, appended_to, apply, opened, points, run, saved, vertices
from support import EXAMPLES, contents

from datumfit.core import define, load_fit
from datumfit.layers.common.compat import field

pytestmark = pytest.mark.usefixtures("project")
PLACES = np.random.default_rng(0).uniform([4e5, 3e5], [4.1e5, 3.1e5], (30, 2))


def in_background(project, jobs, meanwhile=lambda: None):
    """As Processing's dialog runs them. `meanwhile` comes between the preparation and the work."""
    loop, ended, held = QEventLoop(), [], []
    for name, parameters in jobs:
        context, log = QgsProcessingContext(), Log()
        context.setProject(project)
        algorithm = QgsApplication.processingRegistry().algorithmById(f"datumfit:{name}")
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, log)
        task.executed.connect(
            lambda ok, results: (ended.append((ok, results)), len(ended) < len(jobs) or loop.quit())
        )
        held.append((task, context, log))
    meanwhile()
    for task, *_ in held:
        QgsApplication.taskManager().addTask(task)
    loop.exec()
    assert all(ok for ok, _ in ended), [log.textLog() for *_, log in held]
    return [results for _, results in ended]


@pytest.fixture
def east(tmp_path):
    return saved(tmp_path, define("translation2d", {"tx": 100}), "east.json")


@pytest.mark.parametrize("selected", [False, True])
@pytest.mark.parametrize("kind", ["memory", "gpkg", "shp", "virtual"])
def test_a_layer_may_be_removed_as_the_run_begins(kind, selected, project, tmp_path, east):
    source = points(PLACES)
    if kind in ("gpkg", "shp"):
        source = opened(
            apply(source, saved(tmp_path, define("translation2d", {"tx": 0})), tmp_path / f"in.{kind}")
        )
    source = project.addMapLayer(source)
    if kind == "virtual":
        source = project.addMapLayer(QgsVectorLayer("?query=select * from points", "", "virtual"))
    source.selectByExpression("id IN ('P1', 'P2')")
    given = QgsProcessingFeatureSourceDefinition(source.id(), selected)
    job = {"INPUT": given, "TRANSFORMATION": east, "OUTPUT": str(tmp_path / "out.gpkg"), "IGNORE_CRS": True}
    in_background(project, [("apply", job)], project.removeAllMapLayers)
    got, wanted = (
        vertices(tmp_path / "out.gpkg")[:, :2],
        PLACES[: 2 if selected else None] + np.array([100, 0]),
    )
    assert np.allclose(sorted(got.tolist()), sorted(wanted.tolist()), 0, 1e-9)


@pytest.mark.parametrize("how", ["aggregate", "get_feature", "join"])
def test_so_may_layers_that_it_takes_values_from(how, project, tmp_path, east):
    source, _ = (project.addMapLayer(points(PLACES, name=name)) for name in ("points", "other"))
    if how == "join":
        join = QgsVectorLayerJoinInfo()
        join.setJoinLayer(
            project.addMapLayer(QgsVectorLayer("?query=select id, 30 as n from other", "", "virtual"))
        )
        join.setJoinFieldName("id"), join.setTargetFieldName("id"), join.setPrefix("")
        source.addJoin(join)
    else:
        expressions = {
            "aggregate": "aggregate('other', 'count', id)",
            "get_feature": "10 * length(attribute(get_feature('other', 'id', 'P10'), 'id'))",
        }
        source.addExpressionField(expressions[how], field("n", int))
    job = {"INPUT": source.id(), "TRANSFORMATION": east, "OUTPUT": str(tmp_path / "out.gpkg")}
    in_background(project, [("apply", job)], project.removeAllMapLayers)
    assert [feature["n"] for feature in opened(tmp_path / "out.gpkg").getFeatures()] == [30] * 30


def test_so_may_one_that_a_script_passed_as_an_object(project, tmp_path, east):
    source = project.addMapLayer(points(PLACES))
    job = {"INPUT": source, "TRANSFORMATION": east, "OUTPUT": str(tmp_path / "out.gpkg")}
    assert in_background(project, [("apply", job)], project.removeAllMapLayers)[0]["FEATURES"] == 30
    assert not project.mapLayers() and sip.ispyowned(source)


def test_so_may_control_a_raster_and_layers_that_give_a_crs_or_an_extent(project, tmp_path, east):
    source, target = (
        project.addMapLayer(points(PLACES + [tx, 0] + 0.01 * np.sin(tx * PLACES), "EPSG:27700"))
        for tx in (0, 7)
    )
    plan = project.addMapLayer(QgsRasterLayer(str(EXAMPLES / "site-grid" / "plan.png")))
    pairs = {"SOURCE": source.id(), "SOURCE_ID": "id", "TARGET": target.id(), "TARGET_ID": "id"}
    earlier = run("fit", **pairs, TRANSFORMATION=tmp_path / "earlier.json")["TRANSFORMATION"]
    extent = target.extent()
    jobs = [
        ("fit", {**pairs, "TRANSFORMATION": str(tmp_path / "fit.json")}),
        ("applyraster", {"INPUT": plan.id(), "TRANSFORMATION": east, "OUTPUT": str(tmp_path / "out.tif")}),
        (
            "define",
            {
                "PARAMETERS": "tx=1",
                "SOURCE_CRS": source.id(),
                "TARGET_CRS": target.id(),
                "TRANSFORMATION": str(tmp_path / "known.json"),
            },
        ),
        (
            "uncertainty",
            {
                "TRANSFORMATION": earlier,
                "EXTENT": target.id(),
                "CELLS": 10,
                "OUTPUT": str(tmp_path / "u.gpkg"),
            },
        ),
    ]
    in_background(project, jobs, project.removeAllMapLayers)
    assert load_fit(tmp_path / "fit.json").parameters == load_fit(earlier).parameters
    assert QgsRasterLayer(str(tmp_path / "out.tif")).extent().xMinimum() == pytest.approx(100, abs=1e-9)
    assert load_fit(tmp_path / "known.json").transformation.input.code == "EPSG:27700"
    assert opened(tmp_path / "u.gpkg").extent().width() == pytest.approx(extent.width(), rel=0.11)


def test_a_limit_and_a_filter_hold_beside_a_selection(project, east):
    source = project.addMapLayer(points(PLACES))
    source.selectByExpression("id IN ('P2', 'P3', 'P11', 'P12')")

    def ids(selected, limit=-1, expression=""):
        given = QgsProcessingFeatureSourceDefinition(source.id(), selected, limit)
        if expression:
            given.filterExpression = expression
        return sorted(feature["id"] for feature in apply(given, east).getFeatures())

    assert ids(False, 2) == ["P1", "P2"] and len(set(ids(True, 3)) & {"P2", "P3", "P11", "P12"}) == 3
    if hasattr(QgsProcessingFeatureSourceDefinition, "filterExpression"):
        assert ids(True, expression="id LIKE 'P1%' -- a comment") == ["P11", "P12"]
        assert ids(False, 2, "$x > 0 AND id LIKE 'P2_'") == ["P20", "P21"]
    source.removeSelection()
    assert ids(True) == []


def table(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


def counts(path):
    with closing(sqlite3.connect(path)) as base:
        names = [name for (name,) in base.execute("SELECT table_name FROM gpkg_geometry_columns")]
        return {name: base.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0] for name in names}


def test_a_geopackage_that_another_run_makes_meanwhile_keeps_both_tables(tmp_path, east):
    path, log, others = tmp_path / "job.gpkg", Log(), []
    log.progressChanged.connect(
        lambda _: others or others.append(apply(points(PLACES[:3]), east, table(path, "b")))
    )
    apply(points(PLACES), east, table(path, "a"), feedback=log)
    assert counts(path) == {"a": 30, "b": 3}


def test_runs_side_by_side_fill_one_new_geopackage(project, tmp_path, east):
    source, path = project.addMapLayer(points(PLACES)), tmp_path / "job.gpkg"
    jobs = [
        ("apply", {"INPUT": source.id(), "TRANSFORMATION": east, "OUTPUT": table(path, name)})
        for name in "abcdef"
    ]
    in_background(project, jobs)
    assert counts(path) == dict.fromkeys("abcdef", 30)


def test_a_geopackage_that_another_program_is_writing_to_gets_a_clear_message(tmp_path, east, monkeypatch):
    monkeypatch.setenv("SQLITE_BUSY_TIMEOUT", "10")
    path = apply(points(PLACES), east, tmp_path / "job.gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(QgsProcessingException, match="open in another program"):
            apply(points(PLACES), east, table(path, "more"))
    assert counts(path) == {"job": 30}


def fit_and_apply(count, **outputs):
    source, target = points(PLACES), points(PLACES + count + np.sin(PLACES[:, ::-1] / 3000))
    pairs = {"SOURCE": source, "SOURCE_ID": "id", "TARGET": target, "TARGET_ID": "id", "CORRECT": True}
    return run("fitandapply", INPUT=points(PLACES[:count]), **pairs, **outputs)


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("failing", ["OUTPUT", "RESIDUALS", "TRANSFORMATION", "REPORT"])
@pytest.mark.parametrize("how", ["folder", "open"])
def test_outputs_land_together_or_not_at_all(how, failing, earlier, tmp_path, refusals):
    (folder := tmp_path / "out").mkdir()
    names = {"OUTPUT": "a.shp", "RESIDUALS": "b.gpkg", "TRANSFORMATION": "c.json", "REPORT": "d.html"}
    outputs = {key: folder / name for key, name in names.items()}
    if earlier:
        fit_and_apply(3, **outputs)
    before, blocked = contents(folder), tmp_path / names[failing]
    blocked.mkdir() if how == "folder" else blocked.touch()
    with (
        open(blocked if how == "open" else __file__),
        pytest.raises(QgsProcessingException, match="Cannot write"),
    ):
        fit_and_apply(5, **{**outputs, failing: blocked})
    assert contents(folder) == before and refusals == [str(blocked)] * (how == "open")
    refusals.clear()


def test_two_outputs_never_share_a_file(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"both go to .*site\.dat"):
        fit_and_apply(3, OUTPUT=tmp_path / "site.tab", REPORT=tmp_path / "site.dat")
    assert not contents(tmp_path)
    source, target, log = points(PLACES, "EPSG:27700"), points(PLACES + 5e4, "EPSG:25830"), Log()
    pairs = {"SOURCE": source, "SOURCE_ID": "id", "TARGET": target, "TARGET_ID": "id", "MODEL": "helmert2d"}
    outputs = {"OUTPUT": tmp_path / "site.shp", "RESIDUALS": tmp_path / "site.csv"}
    run("fitandapply", log, INPUT=target, INVERSE=True, **pairs, **outputs)
    assert opened(tmp_path / "site.shp").crs().authid() == "EPSG:27700" and log.warned("wrong for it")


def test_a_run_appends_to_one_table_and_writes_another_beside_it(tmp_path):
    path = tmp_path / "job.gpkg"
    fit_and_apply(3, OUTPUT=table(path, "a"))
    fit_and_apply(5, OUTPUT=appended_to(f"{path}|layername=a"), RESIDUALS=table(path, "b"))
    assert counts(path) == {"a": 8, "b": 30}


def test_tables_wait_for_the_files_of_their_run(tmp_path, refusals):
    path, report = tmp_path / "job.gpkg", tmp_path / "report.html"
    outputs = {"OUTPUT": table(path, "moved"), "RESIDUALS": table(path, "residuals"), "REPORT": report}
    fit_and_apply(3, **outputs)
    with open(report), pytest.raises(QgsProcessingException, match="open in another program"):
        fit_and_apply(5, **outputs)
    refusals.clear()
    assert counts(path) == {"moved": 3, "residuals": 30}
    assert opened(fit_and_apply(5, **outputs)["RESIDUALS"]).renderer().type() == "RuleRenderer"
    assert counts(path) == {"moved": 5, "residuals": 30}


@pytest.mark.database
def test_postgis_tables_and_files_wait_for_each_other(tmp_path):
    with postgres.server() as server:
        where = (
            f"postgres://dbname='{server.dbname}' host={server.host} port={server.port} user='{server.user}'"
        )
        outputs = {
            name: f'{where} table="public"."{name.lower()}" (geom)' for name in ("OUTPUT", "RESIDUALS")
        }
        fit_and_apply(3, **outputs, REPORT=tmp_path / "report.html")
        before = contents(tmp_path)
        with pytest.raises(QgsProcessingException, match="Cannot write"):
            fit_and_apply(5, **outputs, REPORT=tmp_path / "report.html" / "below.html")
        server.sql("CREATE VIEW needs AS SELECT * FROM residuals")
        with pytest.raises(QgsProcessingException, match="depend"):
            fit_and_apply(5, **outputs, REPORT=tmp_path / "report.html")
        assert server.sql("SELECT count(*) FROM output") == "3" and contents(tmp_path) == before
        assert server.sql("SELECT count(*) FROM pg_tables WHERE tablename LIKE 'datumfit%'") == "0"

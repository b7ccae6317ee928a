"""The matrix, applied with NumPy as CloudCompare and PDAL apply it; and the SQL, in PostGIS."""

import json
import re
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import postgres
import pytest
from export_cases import EXACT, NAMES, Case, case, datum_case, metres_apart, write_geoid
from pyproj import CRS
from synthetic import MODELS, apart, cloud, pairs_for, through_proj

from datumfit.core import define, export, fit, save_fit
from datumfit.core.base.errors import OutputError
from datumfit.core.crs import pipelines
from datumfit.core.crs.systems import System

both_ways = pytest.mark.parametrize("inverse", [False, True], ids=["forward", "inverse"])
LINEAR = (
    *("turned", "plane", "mirrored", "geocentric", "same-crs", "plane-model", "scan-to-grid"),
    *("site-to-grid", "site-to-feet", "site-to-krovak", "site-to-south-west", "site-to-paris"),
)


def by_matrix(example, format, inverse):
    """How far the result is from the fit's, and the difference that the export states."""
    way, given, wanted = example.ends(inverse)
    made = export(example.fit, format, inverse=inverse)
    text = made.content if format == "matrix" else json.loads(made.content)[1]["matrix"]
    matrix = np.array(text.split(), float).reshape(4, 4)
    assert matrix[3].tolist() == [0, 0, 0, 1]
    got = np.column_stack([given, np.ones(len(given))]) @ matrix.T
    return metres_apart(way.output, got, wanted), made.largest_difference


@both_ways
@pytest.mark.parametrize("format", ["matrix", "pdal"])
@pytest.mark.parametrize("name", LINEAR)
def test_exact_matrices(name, format, inverse):
    gap, stated = by_matrix(case(name), format, inverse)
    assert gap < EXACT and stated == 0


@pytest.mark.parametrize(
    ("model", "heights"),
    [*((model, "auto") for model in MODELS), *((model, "ignore") for model in ("helmert", "translation"))],
)
def test_the_matrix_of_every_model(model, heights):
    random = np.random.default_rng(1)
    source, target, _ = pairs_for("translation" if heights == "ignore" else model, random, noise=0.01)
    example = Case(fit(source, target, model, heights=heights), cloud(random, 10, 1e5))
    assert max(by_matrix(example, "matrix", inverse)[0] for inverse in (False, True)) < EXACT


@both_ways
@pytest.mark.parametrize("name", ["feet", "ferro", "to-geocentric", "corrected-plan-only"])
def test_refitted_matrices(name, inverse):
    gap, stated = by_matrix(case(name), "matrix", inverse)
    assert 0.3 * stated < gap < 1.006 * stated


def test_a_matrix_refuses_degrees():
    with pytest.raises(OutputError, match="latitude"):
        export(case("northing-first").fit, "matrix")


@both_ways
@pytest.mark.parametrize("name", ["scan-to-grid", "site-to-feet", "plane-model"])
def test_the_recipe_for_cloudcompare_survives_single_precision(name, inverse):
    """It holds points and matrices as float32, about a global shift that is a double."""
    way, given, wanted = case(name).ends(inverse)
    made = export(case(name).fit, "matrix", inverse=inverse)
    recipe, loss = made.notes[-2:]
    first, column, second = (np.array(text.split(","), float) for text in re.findall(r"\((.*?)\)", recipe))
    matrix = np.array(made.content.split(), np.float32).reshape(4, 4)[:3]
    local = (given + first).astype(np.float32) @ matrix[:, :3].T + column.astype(np.float32)
    stated = float(re.search(r"([\d.]+) mm", loss)[1]) / 1000
    assert metres_apart(way.output, local.astype(float) - second, wanted) < stated < 0.02
    naive = given.astype(np.float32) @ matrix[:, :3].T + matrix[:, 3]
    assert metres_apart(way.output, naive.astype(float), wanted) > stated


@pytest.mark.parametrize(
    ("name", "kind"), [("site-to-grid", "transformation"), ("odd-codes", "projpipeline")]
)
def test_pdal_writes_millimetres_in_the_target_crs(name, kind):
    _, stage, writer = json.loads(export(case(name).fit, "pdal").content)
    assert stage["type"] == f"filters.{kind}"
    assert CRS(writer["a_srs"]) == case(name).fit.transformation.output.crs
    assert [float(writer[f"scale_{axis}"]) for axis in "xyz"] == [0.001] * 3


@pytest.fixture(scope="module")
def database():
    with postgres.server() as server:
        yield server


@pytest.fixture(scope="module")
def has_pipelines(database):
    return tuple(map(int, database.sql("SELECT postgis_lib_version()").split(".")[:2])) >= (3, 4)


def line(points, flavour=""):
    return f"'LINESTRING {flavour}({','.join(' '.join(map(repr, point)) for point in points.tolist())})'"


@pytest.fixture
def assert_postgis_agrees(database, has_pipelines):
    def check(example, inverse):
        made = export(example.fit, "sql", inverse=inverse)
        if "ST_TransformPipeline" in made.content:
            assert any("PostGIS 3.4" in note for note in made.notes)
            if not has_pipelines:
                pytest.skip("ST_TransformPipeline needs PostGIS 3.4")
        name = "datumfit_inverse" if inverse else "datumfit_transform"
        trials = [example.ends(inverse, flat) for flat in (False, True)]
        queries = [f"SELECT ST_AsText({name}({line(given)}::geometry), 17);" for _, given, _ in trials]
        rows = database.sql("\n".join([made.content, *queries])).splitlines()
        assert len(rows) == 2
        for row, (way, _, wanted) in zip(rows, trials):
            got = np.array([point.split() for point in row.partition("(")[2][:-1].split(",")], float)
            assert got.shape == wanted.shape
            assert metres_apart(way.output, got, wanted) < EXACT

    return check


@both_ways
@pytest.mark.parametrize("name", [name for name in NAMES if "corrected" not in name])
@pytest.mark.database
def test_sql_with_and_without_z(name, inverse, assert_postgis_agrees):
    assert_postgis_agrees(case(name), inverse)


@pytest.mark.database
def test_a_database_that_uses_the_function_is_restored_from_its_dump(database):
    first, second = (replace(database, dbname=name) for name in ("dumped", "restored"))
    database.sql("CREATE DATABASE dumped; CREATE DATABASE restored")
    first.sql(
        f"""CREATE SCHEMA gis; CREATE EXTENSION postgis SCHEMA gis; SET search_path = public, gis;
        {export(define("translation", {"tx": 5}), "sql").content}
        CREATE TABLE t (old geometry, new geometry GENERATED ALWAYS AS (datumfit_transform(old)) STORED);
        CREATE INDEX ON t USING gist (datumfit_transform(old));
        INSERT INTO t VALUES ('POINT Z(1 2 3)');
        CREATE MATERIALIZED VIEW v AS SELECT datumfit_transform(new) AS twice FROM t;"""
    )
    second.sql(first.dump())
    assert second.sql("SELECT gis.ST_X(new), gis.ST_X(twice) FROM t, v") == "6|11"


@pytest.fixture
def readable_folder():
    """The server runs as a user of its own, who cannot enter pytest's folders."""
    with tempfile.TemporaryDirectory(prefix='it\'s "my" \\ site ') as folder:
        Path(folder).chmod(0o755)
        yield Path(folder)
        # PROJ keeps its grids open.
        pipelines._transformer.cache_clear()


@both_ways
@pytest.mark.database
def test_sql_with_a_geoid_grid(inverse, assert_postgis_agrees, readable_folder):
    system = System.of(31467, geoid=write_geoid(readable_folder / "geoid.gtx"))
    assert_postgis_agrees(datum_case(system, 4979, 9, 49, {}), inverse)


@both_ways
@pytest.mark.parametrize("name", ["corrected", "corrected-plan-only", "corrected-heights"])
@pytest.mark.database
def test_sql_with_a_correction(name, inverse, assert_postgis_agrees, readable_folder):
    saved = save_fit(case(name).fit, readable_folder / "fit.json")
    assert_postgis_agrees(Case(saved, case(name).points), inverse)


@pytest.mark.database
def test_sql_keeps_measures_curves_and_nulls(database):
    made = export(define("helmert2d", {"tx": 10, "ty": 20}, target_crs=7405), "sql")
    shapes = ["'POINT M (1 2 3)'", "'CIRCULARSTRING ZM (0 0 1 2,1 1 3 4,2 0 5 6)'", "'POINT EMPTY'", "NULL"]
    queries = [f"SELECT coalesce(ST_AsEWKT(datumfit_transform({s}::geometry)), 'null');" for s in shapes]
    assert database.sql("\n".join([made.content, *queries])).splitlines() == [
        "SRID=7405;POINTM(11 22 3)",
        "SRID=7405;CIRCULARSTRING(10 20 1 2,11 21 3 4,12 20 5 6)",
        "SRID=7405;POINT EMPTY",
        "null",
    ]


@pytest.mark.parametrize(("srid", "taken"), [(0, True), (7405, True), (27700, True), (4326, False)])
@pytest.mark.database
def test_sql_refuses_geometry_of_another_srid(srid, taken, database):
    made = export(define("translation2d", {"tx": 1}, source_crs=7405), "sql")
    query = f"{made.content} SELECT ST_X(datumfit_transform(ST_Point(1, 2, {srid})))"
    if taken:
        assert database.sql(query) == "2"
    else:
        with pytest.raises(RuntimeError, match="SRID 4326"):
            database.sql(query)


@pytest.mark.parametrize(
    ("known", "inverse"),
    [
        (define("translation", {"tx": 1}, source_crs=4978, target_crs=4978), False),
        # The source's level is seen edge-on, so a position does not say where on it a point lies.
        (define("helmert", {"rx": 90 * 3600}), True),
        (define("affine12", {"a22": 0, "a23": -1, "a32": 1, "a33": 0}), True),
    ],
)
@pytest.mark.database
def test_sql_refuses_2d_geometry_where_z_is_needed(known, inverse, database):
    made, way = export(known, "sql", inverse=inverse), known.transformation
    call = f"{made.content} SELECT ST_Y({'datumfit_inverse' if inverse else 'datumfit_transform'}"
    wanted = (way.inverse() if inverse else way).apply([[1, 2, 3]])[0, 1]
    assert float(database.sql(f"{call}(ST_MakePoint(1, 2, 3)))")) == pytest.approx(wanted, abs=EXACT)
    with pytest.raises(RuntimeError, match="needs Z"):
        database.sql(f"{call}(ST_MakePoint(1, 2)))")


@pytest.mark.database
def test_the_name_of_a_crs_stays_text_in_sql(database):
    wkt = CRS(25832).to_wkt().replace("ETRS89 / UTM zone 32N", "Bob's grid\nSELECT 1/0;")
    made = export(define("translation2d", {"tx": 1}, target_crs=wkt), "sql")
    assert database.sql(made.content + "SELECT ST_X(datumfit_transform(ST_Point(1, 2)))") == "2"


def test_sql_gives_no_srid_that_misdescribes_the_result():
    edited = CRS(25832).to_wkt().replace('"False easting",500000', '"False easting",32500000')
    made = export(define("translation2d", {"tx": 1}, target_crs=edited), "sql")
    assert ", 25832)" not in made.content and any("SRID 0" in note for note in made.notes)


def test_sql_takes_the_2d_srid_of_a_3d_geographic_crs():
    assert "NOT IN (0, 4979, 4326)" in export(case("northing-first").fit, "sql", inverse=True).content


def test_a_matrix_holds_at_the_heights_of_control_that_was_fitted_in_plan():
    site = cloud(np.random.default_rng(0), 10, 250) * [1, 1, 0.02] + [0, 0, 1500]
    steps = "+step +inv +proj=utm +zone=32 +ellps=GRS80 +step +proj=cart +ellps=GRS80"
    result = fit(
        site,
        through_proj(f"+proj=pipeline {steps}", site + np.array([5e5, 5.4e6, 0])),
        "helmert2d",
        target_crs=4936,
    )
    made = export(result, "matrix")
    matrix = np.array(made.content.split(), float).reshape(4, 4)
    found = apart(site @ matrix[:3, :3].T + matrix[:3, 3], result.transformation.apply(site))
    assert found < 1.01 * made.largest_difference < 0.01


@pytest.mark.parametrize(("source", "target"), [("bessel", 4326), ("bessel", 31467), (4326, 31467)])
def test_known_parameters_need_no_area_for_the_inverse_in_sql(source, target):
    made = export(
        define("helmert", {"tx": 598, "ty": 73, "tz": 418}, source_crs=source, target_crs=target),
        "sql",
        inverse=True,
    )
    assert "IF ST_Zmflag(geom) < 2 THEN RETURN" in made.content


def test_sides_without_a_crs_are_told_apart():
    notes = export(define("translation", {"tx": 1}), "matrix", inverse=True).notes
    assert notes[0] == "From the fit's target (no CRS) to the fit's source (no CRS)."

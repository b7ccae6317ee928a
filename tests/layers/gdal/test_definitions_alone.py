"""Definitions are written and read by GDAL alone, so this also runs on the oldest."""

import math
from dataclasses import replace

from osgeo import gdal, ogr

from datumfit.core.base.errors import OutputError
from datumfit.core.base.landing import Landing
from datumfit.layers.common.gdal_calls import checked
from datumfit.layers.output import defining
from datumfit.layers.output.tables import Tables
from datumfit.layers.vector import datasets, definitions
from datumfit.layers.vector.definitions import Column, Definitions, Document, Domain

GIVEN = Definitions(
    {
        "a": Column(
            "'x'", True, True, Domain("codes", "coded", (("x", "Ex"), ("y", None)), "Both"), "A", "Said"
        ),
        "b": Column(
            "(strftime('%Y', 'now'))", domain=Domain("positive", "range", (0, False, math.inf, True))
        ),
        "c": Column("(1 + 2)", domain=Domain("pattern", "glob", ("P*",))),
    },
    "Title",
    "Words",
    (Document("urn:iso", "<a>SELECT 'it'; ORDER BY</a>", id=1),),
)


def empty(path, table):
    dataset = gdal.GetDriverByName("GPKG").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    fields = [ogr.FieldDefn("a"), ogr.FieldDefn("b", ogr.OFTReal), ogr.FieldDefn("c")]
    dataset.CreateLayer(table, None, ogr.wkbPoint).CreateFields(fields)


def test_they_reach_a_table_in_an_existing_geopackage(tmp_path):
    empty(tmp_path / "job.gpkg", "old")
    with Landing() as landing, checked(OutputError, "defining"):
        empty(draft := Tables.of(landing, tmp_path / "job.gpkg").draft_of("new"), "new")
        dataset = datasets.opened(draft, update=True)
        defining.describe(dataset, "new", GIVEN)
        defining.constrain(dataset, "new", GIVEN.columns)
        del dataset
    dataset = datasets.opened(tmp_path / "job.gpkg")
    kept = GIVEN.columns | {"c": replace(GIVEN.columns["c"], default="")}
    assert definitions.read(dataset, dataset.GetLayerByName("new")) == replace(GIVEN, columns=kept)
    assert landing.notes == ["The GPKG output lacks the default values of c."]

"""GSI, LandXML, JobXML and Carlson's localisations: their units, axes, and marks for no height."""

import numpy as np
import pytest
from format_writers import carlson, gsi, jobxml, landxml
from point_file_helpers import assert_points, links_in, notes, read, refusal
from pyproj import Transformer
from support import shared

from datumfit.core import fit, read_points
from datumfit.core.fitting.settings import Settings

IDS = ["A", "17", "C3"]
POINTS = np.array([[1200.125, -34.5, 10.25], [1300.5, 80.75, np.nan], [1250.0, 190.0, -2.5]])
DEGREES = np.array([[9.5, 48.5, 60.0], [9.6, 48.4, 61.0], [9.7, 48.6, 62.0]])
US_FOOT, IN_US_FEET = 1200 / 3937, "EPSG:2263"


def imperial(unit, more=""):
    return f'<Units><Imperial linearUnit="{unit}" {more}/></Units>'


def test_gsi_as_the_manual_prints_its_words():
    text = (
        "410001+00000013 42....+000TREES \n"
        "110002+0000A110 21.102+17920860 81..00+00005387 82..00-00000992 83..00+00001119 71....+0000NAIL \n"
        "110003+0000A111 21.102+17920860 22.102+07567500 \n"
        "110004+00000000 84..16+12345123 85..16+00000010 \n"
    )
    file = read(text)
    assert_points(file, [[5.387, -0.992, 1.119], [1234.5123, 0.001]], ["A110", "0"])
    assert file.extra == {"code": ["NAIL", ""]} and "passed over: 3" in notes(file)


@pytest.mark.parametrize("unit", "068")
@pytest.mark.parametrize("missing", ["dashes", "no word"])
def test_gsi_in_metres(unit, missing):
    assert_points(read(gsi(IDS, POINTS, unit=unit, missing=missing)), POINTS, IDS)
    assert_points(read(gsi(IDS, POINTS, unit=unit), IN_US_FEET), POINTS / US_FOOT, IDS, 1e-9)


@pytest.mark.parametrize("unit", "17")
def test_gsi_in_feet_takes_the_foot_of_its_side(unit):
    content = gsi(IDS, POINTS * 100, unit=unit)
    assert_points(read(content, IN_US_FEET), POINTS * 100, IDS, 1e-9)
    assert read(content).points.system.unit == 0.3048
    in_metres = read(content, "EPSG:25832")
    assert_points(in_metres, POINTS * 30.48, IDS, 1e-9)
    assert "up to 79 mm off" in notes(in_metres)


def test_gsi_in_two_units_is_not_mixed():
    faults = read(gsi(IDS[:2], POINTS) + gsi(["D"], POINTS, unit="1")).points.faults
    assert list(faults) == [2] and "line 3, its unit" in faults[2]


@pytest.mark.parametrize(
    ("head", "metres"),
    [
        (imperial("USSurveyFoot"), [US_FOOT] * 3),
        (imperial("foot", 'elevationUnit="feet"'), [0.3048] * 3),
        (imperial("USSurveyFoot", 'elevationUnit="meter"'), [US_FOOT, US_FOOT, 1]),
        ('<Units><Metric linearUnit="millimeter"/></Units>', [0.001] * 3),
    ],
)
def test_landxml_units(head, metres):
    assert_points(read(landxml(IDS, POINTS, head), "EPSG:25832"), POINTS * metres, IDS, 1e-9)


def test_a_stated_unit_follows_a_crs_that_is_given_later(tmp_path):
    (tmp_path / "feet.xml").write_bytes(landxml(IDS, POINTS, imperial("USSurveyFoot")))
    (tmp_path / "metres.xml").write_bytes(landxml(IDS, POINTS * US_FOOT))
    metres, feet = (read_points(tmp_path / f"{name}.xml") for name in ("metres", "feet"))
    np.testing.assert_allclose(fit(metres, feet).transformation.apply([[US_FOOT, 0]]), [[1, 0]], atol=1e-9)
    later = fit(metres, feet, "helmert2d", target_crs="EPSG:25832")
    np.testing.assert_allclose(later.transformation.apply([[1, 0]]), [[1, 0]], atol=1e-9)


def test_landxml_with_its_crs_groups_and_marks(tmp_path):
    points = (
        '<CgPoints><CgPoint name="A" desc="nail" latitude="48.3" longitude="9.153" ellipsoidHeight="60">'
        '20 10 -9999.0</CgPoint></CgPoints><CgPoints name="group"><CgPoint pntRef="A"/>'
        '<CgPoint name="B" latitude="48" longitude="9"/></CgPoints>'
    )
    units = '<Units><Metric linearUnit="meter" latLongAngularUnit="decimal dd.mm.ss"/></Units>'
    content = landxml([], [], f'{units}<CoordinateSystem epsgCode="25832"/>{points}')
    file = read(content)
    assert_points(file, [[10, 20]], "A")
    assert (file.crs, file.extra) == ("EPSG:25832", {"code": ["nail"]})
    assert_points(read(content, "EPSG:4937"), [[9 + 15.5 / 60, 48.5, 60], [9, 48]], "AB", 1e-12)
    assert "no grid coordinates, and were left out: B" in notes(file)


@pytest.mark.parametrize("encoding", ["shift_jis", "utf-16", "gb2312"])
def test_xml_in_its_declared_encoding(encoding):
    assert_points(read(landxml(["点1"], POINTS, encoding=encoding)), POINTS[:1], ["点1"])


@pytest.mark.parametrize("root", ["LandXML", "JOBFile", "carlson_xml", "gpx"])
@pytest.mark.parametrize(
    "entities",
    [
        '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9)),
        '<!ENTITY e9 SYSTEM "points.csv">',
    ],
    ids=["nested", "external"],
)
def test_entities_are_refused(root, entities):
    message = refusal(f'<?xml version="1.0"?><!DOCTYPE {root} [{entities}]><{root}>&e9;</{root}>')
    assert ("not LandXML" if root == "gpx" else "DOCTYPE") in message


@pytest.mark.parametrize(
    ("body", "cause"),
    [("<a>" * 200, "deeper"), ('<a b="' + "1" * 2**25, "16 MB"), ("</LandXML>", "no points")],
    ids=["deep", "long", "empty"],
)
def test_xml_beyond_the_limits(body, cause):
    assert cause in refusal(f"<LandXML>{body}")


@pytest.mark.parametrize("writer", [jobxml, carlson])
def test_the_coordinates_that_suit_the_crs(writer, tmp_path):
    content = writer(IDS, POINTS, DEGREES)
    assert_points(read(content, "EPSG:4937"), DEGREES, IDS)
    assert_points(read(content, IN_US_FEET), POINTS / US_FOOT, IDS, 1e-9)
    assert "ellipsoidal" in refusal(content, "EPSG:4326+5773")
    (path := tmp_path / "both").write_bytes(content)
    links = links_in(path)
    assert_points(links.source, DEGREES, IDS)
    assert_points(links.target, POINTS, IDS)
    assert links.source.points.system.code == "EPSG:4979"
    assert_points(links_in(path, target_crs="EPSG:4937").target, DEGREES, IDS)


def test_carlson_switches_and_units(tmp_path):
    (path := tmp_path / "site.loc").write_bytes(carlson(IDS, POINTS, DEGREES, no_plan=["A", "17"]))
    assert links_in(path).roles == {"exclude": ("17",), "height_only": ("A",)}
    assert "off in plan: 17, A" in notes(read(path.read_bytes()))
    assert Settings().with_roles(links_in(path).roles).height_only == ("A",)
    assert Settings(model="helmert2d").with_roles(links_in(path).roles).exclude == ("17", "A")
    assert read(carlson(["nail"] * 3, POINTS)).points.ids == ["1", "2", "3"]
    assert "US Feet" in refusal(carlson(IDS, POINTS, units="WGS84, Decimal Degrees, US Feet"))


def test_a_real_trimble_job_agrees_with_proj():
    path = shared("formats/trimble-job.jxl")
    degrees, grid = read_points(path, "EPSG:9702"), read_points(path, "EPSG:2177")
    assert len(degrees.ids) == 311 and "413-1033" in degrees.notes[0].points
    assert np.isnan(grid.coordinates[grid.ids.index("413-1033"), 2])
    projected = Transformer.from_crs(9702, 2177, always_xy=True).transform(*degrees.coordinates[:, :2].T)
    rows = [grid.ids.index(name) for name in degrees.ids]
    np.testing.assert_allclose(np.transpose(projected), grid.coordinates[rows, :2], rtol=0, atol=2e-4)

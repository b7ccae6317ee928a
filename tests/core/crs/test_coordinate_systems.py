"""A known shift comes back through any CRS, and heights mean what the CRS says."""

import struct

import numpy as np
import pytest
from pyproj import CRS, Transformer
from pyproj.database import get_codes
from pyproj.exceptions import ProjError
from pytest import approx
from synthetic import (
    SHIFT,
    apart,
    around,
    cloud,
    datum_pairs,
    geocentric,
    moved,
    on_wgs84,
    point_set,
    through_proj,
    warned,
)

from datumfit.core import fit, load_fit, save_fit
from datumfit.core.base.errors import CrsError, InputError, TransformError
from datumfit.core.crs.systems import System
from datumfit.core.datafiles.checks import height_notes

US_FOOT = 1200 / 3937
BOUND = (
    "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel "
    "+towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7 +type=crs"
)


def in_crs(crs, degrees, z_unit=1.0):
    """From longitude east of Greenwich, latitude and height on the CRS's own datum."""
    crs = CRS(crs)
    crs = crs.source_crs if crs.is_bound else crs.sub_crs_list[0] if crs.sub_crs_list else crs
    if crs.is_geocentric:
        return geocentric(degrees, crs)
    base, meridian = crs.geodetic_crs, crs.prime_meridian
    lon = (degrees[:, 0] - np.degrees(meridian.longitude * meridian.unit_conversion_factor) + 180) % 360 - 180
    angles = np.radians([lon, degrees[:, 1]]) / base.axis_info[0].unit_conversion_factor
    x, y = Transformer.from_crs(base, crs, always_xy=True).transform(*angles, errcheck=True)
    return np.column_stack([x, y, degrees[:, 2] / z_unit])


def shifted(degrees, crs):
    return on_wgs84(moved("helmert", SHIFT, geocentric(degrees, crs)))


AWKWARD = {
    "northing first": ("EPSG:31467", 9, 50, 1),
    "US feet": ("EPSG:2263", -73, 41, US_FOOT),
    "Paris, projected": ("EPSG:27572", 2, 47, 1),
    "Paris, grads": ("EPSG:4807", 2, 47, 1),
    "Ferro": ("EPSG:31283", 16, 48, 1),
    "south and west": ("EPSG:5513", 15, 50, 1),
    "west and south": ("EPSG:2053", 29, -26, 1),
    "compound": ("EPSG:7405", -2, 53, 1),
    "heights in feet": ("EPSG:26918+6360", -75, 41, US_FOOT),
    "heights in metres": ("EPSG:2263+5703", -73, 41, 1),
    "depths": ("EPSG:23031+5715", 3, 56, -1),
    "bound": (BOUND, 9, 50, 1),
    "bound geographic": ("+proj=longlat +ellps=intl +towgs84=-87,-98,-121 +type=crs", 3, 45, 1),
    "geographic 3D": ("EPSG:4937", 10, 50, 1),
    "geocentric": ("EPSG:4936", 10, 50, 1),
    "sphere": ("+proj=longlat +R=6371000 +type=crs", 10, 50, 1),
    "Helmert's ellipsoid": ("EPSG:22992", 31, 28, 1),
    "antimeridian": ("EPSG:4720", 180, -17, 1),
    "antimeridian, projected": ("EPSG:3460", 180, -17, 1),
    "polar, northing first": ("EPSG:32661", 40, 88, 1),
}


@pytest.mark.parametrize(("crs", "lon", "lat", "z_unit"), AWKWARD.values(), ids=AWKWARD)
def test_a_known_shift_through_an_awkward_crs(crs, lon, lat, z_unit):
    degrees = around(np.random.default_rng(1), lon, lat)
    source, target = in_crs(crs, degrees, z_unit), shifted(degrees, crs)
    there = fit(source, target, source_crs=crs, target_crs="EPSG:4979")
    assert there.parameters == approx(SHIFT, abs=1e-3)
    assert apart(geocentric(through_proj(there.pipeline, source)), geocentric(target)) < 1e-5
    assert not warned(there, "outside")

    back = fit(target, source, source_crs="EPSG:4979", target_crs=crs)
    tolerance = [1e-10, 1e-10, 1e-5] if CRS(crs).is_geographic else [1e-5] * 3
    for result in (
        back.transformation.apply(target),
        through_proj(back.pipeline, target),
        there.transformation.inverse().apply(target),
    ):
        assert (np.abs(result - source) < tolerance).all()


@pytest.mark.parametrize(("crs", "lon", "lat", "z_unit"), AWKWARD.values(), ids=AWKWARD)
@pytest.mark.parametrize("model", ["helmert", "helmert2d"])
def test_an_awkward_crs_without_heights(model, crs, lon, lat, z_unit):
    degrees = around(np.random.default_rng(2), lon, lat, size=0.005)
    source, target = in_crs(crs, degrees, z_unit), shifted(degrees * [1, 1, 0], crs)
    result = fit(source, target[:, :2], model, source_crs=crs, target_crs="EPSG:4326")
    image = result.transformation.apply(source)
    # A plane similarity cannot follow the change of scale across a projection, or from sphere to ellipsoid.
    tolerance = 1e-3 if model == "helmert" else 0.02
    tolerance = 2.0 if "+R=" in crs else tolerance
    assert apart(geocentric(image * [1, 1, 0]), geocentric(target * [1, 1, 0])) < tolerance
    assert image[:, 2] == approx(degrees[:, 2], abs=1e-6)


def test_a_known_shift_through_200_epsg_crss():
    random = np.random.default_rng(3)
    tested = 0
    for code in random.permutation(sorted(get_codes("EPSG", "PROJECTED_CRS"))):
        crs = CRS.from_epsg(code)
        area = crs.area_of_use
        middle = area.west + ((area.east - area.west) % 360 or 360) / 2, (area.south + area.north) / 2
        degrees = around(random, *middle, count=6)
        try:
            source = in_crs(crs, degrees, crs.axis_info[-1].unit_conversion_factor)
        except ProjError:
            continue
        # Some of PROJ's inverse projections are series, so the truth starts from the projected coordinates.
        base, meridian = crs.geodetic_crs, crs.prime_meridian
        angles = np.array(Transformer.from_crs(crs, base, always_xy=True).transform(*source[:, :2].T)).T
        angles *= base.axis_info[0].unit_conversion_factor
        degrees[:, :2] = np.degrees(
            angles + np.array([meridian.longitude * meridian.unit_conversion_factor, 0])
        )
        target = moved("helmert", SHIFT, geocentric(degrees, crs))
        result = fit(source, target, source_crs=crs, target_crs="EPSG:4978")
        assert result.parameters == approx(SHIFT, abs=1e-4), code
        tested += 1
        if tested == 200:
            break
    assert tested == 200


@pytest.mark.parametrize("lat", [90, -90])
def test_control_around_a_pole(lat):
    random = np.random.default_rng(4)
    lats = lat - np.sign(lat) * np.append(0, random.uniform(0.01, 0.3, 9))
    source = np.column_stack([random.uniform(-180, 180, 10), lats, random.uniform(0, 3000, 10)])
    target = shifted(source, "EPSG:4230")
    result = fit(source, target, source_crs="intl", target_crs="EPSG:4979")
    assert result.parameters == approx(SHIFT, abs=1e-3)
    assert fit(source, target, "helmert2d", source_crs="intl", target_crs="EPSG:4979").rms < 0.05


@pytest.mark.parametrize(("lon", "lat"), [(11.5, 48.1), (180, -17), (30, 89.999)])
@pytest.mark.parametrize("to_site", [True, False])
def test_gnss_to_a_site_grid_and_back(lon, lat, to_site):
    site = cloud(np.random.default_rng(5), 9, 400) * [1, 1, 0.02] + [1000, 5000, 100]
    tangent = f"+proj=pipeline +step +inv +proj=sterea +lon_0={lon} +lat_0={lat} +ellps=WGS84"
    truth = {"tx": -1000, "ty": 300, "rotation": 123_456, "scale_ppm": 80}
    gnss = through_proj(tangent, np.column_stack([moved("helmert2d", truth, site[:, :2]), site[:, 2] + 47]))
    options = {"model": "helmert2d", "height_model": "offset"}
    if to_site:
        transformation = fit(gnss[:6], site[:6], source_crs="EPSG:4979", **options).transformation
    else:
        transformation = fit(site[:6], gnss[:6], target_crs="EPSG:4979", **options).transformation.inverse()
    assert apart(transformation.apply(gnss), site) < 1e-5
    assert apart(through_proj(transformation.pipeline(), gnss), site) < 1e-5
    assert apart(geocentric(transformation.inverse().apply(site)), geocentric(gnss)) < 1e-5


@pytest.mark.parametrize(
    ("source_crs", "target_crs", "columns", "model", "space"),
    [
        (None, None, 3, "helmert", "cartesian"),
        (None, None, 2, "helmert2d", "cartesian"),
        (None, "EPSG:25832", 2, "helmert2d", "cartesian"),
        ("EPSG:25832", "EPSG:25832", 3, "site", "cartesian"),
        ("EPSG:25832+5783", "EPSG:3044", 3, "site", "cartesian"),
        ("EPSG:23032", "EPSG:25832", 3, "helmert", "geocentric"),
        ("EPSG:23032", "EPSG:25832", 2, "helmert", "geocentric"),
    ],
)
def test_the_default_model_and_space(source_crs, target_crs, columns, model, space):
    source = (cloud(np.random.default_rng(6), 6) + np.array([500_000, 5_400_000, 300]))[:, :columns]
    result = fit(source, source + 5, source_crs=source_crs, target_crs=target_crs)
    assert (result.model, result.space) == (model, space)


def test_parameters_are_in_metres_where_the_crs_is_in_feet():
    source = cloud(np.random.default_rng(7), 6) + np.array([1e6, 2e5, 200])
    result = fit(source, source + 10, "translation", source_crs="EPSG:2263", target_crs="EPSG:2263")
    assert result.parameters == approx(dict.fromkeys(("tx", "ty", "tz"), 10 * US_FOOT))


def test_the_unit_of_z_can_be_overridden():
    degrees = around(np.random.default_rng(8), -73, 41)
    source = point_set(in_crs("EPSG:2263", degrees), crs=System.of("EPSG:2263", z_unit="m"))
    result = fit(source, point_set(shifted(degrees, "EPSG:2263"), crs="EPSG:4979"))
    assert result.parameters == approx(SHIFT, abs=1e-3)


def test_giving_a_crs_keeps_what_the_points_say_of_z():
    degrees = around(np.random.default_rng(8), -73, 41)
    source = point_set(in_crs("EPSG:2263", degrees), crs=System.of(z_unit="m"))
    target = point_set(shifted(degrees, "EPSG:2263"))
    result = fit(source, target, source_crs="EPSG:2263", target_crs="EPSG:4979")
    assert result.parameters == approx(SHIFT, abs=1e-3)


@pytest.mark.parametrize("model", ["helmert2d", "helmert", "site"])
def test_a_site_grid_against_a_left_handed_crs(model):
    """Křovák's southing and westing are a mirror image of any east and north, and the CRS says so."""
    site = cloud(np.random.default_rng(9), 6)
    krovak = np.column_stack([1_100_000 - site[:, 1], 700_000 - site[:, 0], site[:, 2] + 300])
    # East and north; declared a mirror image; and south and west like the CRS.
    for points, system in ((site, System()), (site, System.of(mirrored=True)), (krovak - 1e5, System())):
        sides = point_set(points, crs=system), point_set(krovak, crs="EPSG:5513")
        there, back = fit(*sides, model), fit(*sides[::-1], model) if not system.mirrored else None
        assert apart(there.transformation.apply(points)[:, :2], krovak[:, :2]) < 1e-8
        assert apart(through_proj(there.pipeline, points)[:, :2], krovak[:, :2]) < 1e-8
        assert back is None or apart(back.transformation.apply(krovak)[:, :2], points[:, :2]) < 1e-8
        assert not warned(there, "mirror")


@pytest.mark.parametrize("target_crs", ["EPSG:3053", "EPSG:3054", "EPSG:3057", None])
def test_a_plane_model_needs_no_projection_formula(target_crs):
    """PROJ has none for EPSG:3053, whose x points west."""
    source = cloud(np.random.default_rng(10), 6, columns=2) + 500_000
    target = source + 3 if target_crs in ("EPSG:3053", None) else source * [-1, 1] + [1e6, 0]
    result = fit(source, target, "helmert2d", source_crs="EPSG:3053", target_crs=target_crs)
    assert apart(result.transformation.apply(source), target) < 1e-8
    assert not warned(result, "EPSG:3053")


@pytest.mark.parametrize(
    ("crs", "words"),
    [("EPSG:99999", "not a CRS"), ("EPSG:5701", "heights only"), ("EPSG:3053", "plane model")],
)
def test_an_unusable_crs(crs, words):
    source, target = datum_pairs(np.random.default_rng(11))
    with pytest.raises(CrsError, match=words):
        fit(source * 1e4, target, source_crs=crs, target_crs="EPSG:4979")


def undulation(points):
    return 45 + 2 * (points[:, 0] - 8) - 3 * (points[:, 1] - 48)


@pytest.fixture
def geoid(tmp_path):
    """A GTX grid of `undulation` from 8° to 10° east and 48° to 50° north."""
    path = tmp_path / "made-up geoid.gtx"
    nodes = np.array([[lon, lat] for lat in (48, 49, 50) for lon in (8, 9, 10)])
    path.write_bytes(struct.pack(">4d2i", 48, 8, 1, 1, 3, 3) + undulation(nodes).astype(">f4").tobytes())
    return str(path)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
def test_a_geoid_grid_turns_orthometric_into_ellipsoidal_heights(geoid, crs):
    source, degrees = datum_pairs(np.random.default_rng(12))
    target = in_crs(crs, degrees) - np.outer(undulation(degrees), [0, 0, 1])
    result = fit(point_set(source, crs="EPSG:4314"), point_set(target, crs=System.of(crs, geoid=geoid)))
    assert result.parameters == approx(SHIFT, abs=1e-3)
    assert result.transformation.apply(source) == approx(target, abs=1e-5)
    assert through_proj(result.pipeline, source) == approx(target, abs=1e-5)
    assert "orthometric" in result.heights["target"]
    with pytest.raises(TransformError, match="grid"):
        result.transformation.apply([[12.0, 49.0, 0.0]])


def test_a_geoid_grid_in_a_site_calibration(geoid):
    degrees = around(np.random.default_rng(13), 9, 49, size=0.01)
    orthometric = in_crs("EPSG:32632", degrees) - np.outer(undulation(degrees), [0, 0, 1])
    source = point_set(orthometric, crs=System.of("EPSG:32632", geoid=geoid))
    result = fit(source, point_set(degrees, crs="EPSG:4979"), "helmert2d", height_model="offset")
    assert result.parameters["tz"] == approx(0, abs=1e-6)
    assert result.transformation.apply(orthometric)[:, 2] == approx(degrees[:, 2], abs=1e-6)


@pytest.mark.parametrize("crs", ["EPSG:4979", "EPSG:32632", "EPSG:4978"])
@pytest.mark.parametrize("backwards", [False, True])
def test_the_geoid_of_a_levelled_site(geoid, crs, backwards, tmp_path):
    degrees = around(np.random.default_rng(13), 9, 49, size=0.01)
    site = through_proj("+proj=tmerc +lon_0=9 +lat_0=49 +ellps=WGS84", degrees)
    site[:, 2] -= undulation(degrees) + 100
    arrays = [site, geocentric(degrees) if crs == "EPSG:4978" else in_crs(crs, degrees)]
    sides = [point_set(site, crs=System.of(geoid=geoid)), point_set(arrays[1], crs=crs)]
    given, wanted = arrays[:: -1 if backwards else 1]
    save_fit(fit(*sides[:: -1 if backwards else 1], height_model="offset"), tmp_path / "fit.json")
    result = load_fit(tmp_path / "fit.json")
    assert result.parameters["tz"] == approx(-100 if backwards else 100, abs=1e-5)
    assert result.verdict.level == "good" and result.rms_of(0).vertical < 1e-5
    for landed in (result.transformation.apply(given), through_proj(result.pipeline, given)):
        assert landed == approx(wanted, abs=1e-3)


def test_a_geoid_grid_on_the_wrong_side_of_a_site(geoid):
    degrees = around(np.random.default_rng(13), 9, 49, size=0.01)
    grid = in_crs("EPSG:32632", degrees)
    bare, levelled = point_set(grid - 100), point_set(grid - 100, crs=System.of(geoid=geoid))
    assert warned(fit(bare, point_set(degrees, crs=System.of(4979, geoid=geoid))), "give the grid for that")
    assert warned(fit(levelled, point_set(grid, crs="EPSG:25832+5783")), "leave the grid out")
    with pytest.raises(CrsError, match="CRS on at least one side"):
        fit(levelled, bare)


def test_a_unit_may_be_any_kind_of_number():
    assert System.of(z_unit=np.float32(0.5)).z_factor == 0.5 and System.of(unit=np.int64(2)).unit == 2
    with pytest.raises(CrsError, match="not a unit of length"):
        System.of(unit=[1])


def test_an_undulation_field_does_the_same():
    source, target = datum_pairs(np.random.default_rng(14))
    side = point_set(target - np.outer(undulation(target), [0, 0, 1]), crs="EPSG:4326")
    result = fit(point_set(source, crs="EPSG:4314"), side.with_undulation(undulation(target)))
    assert result.parameters == approx(SHIFT, abs=1e-3)
    assert warned(result, "ellipsoidal heights")
    with pytest.raises(InputError, match="undulation is empty"):
        fit(point_set(source, crs="EPSG:4314"), side.with_undulation(np.append(np.nan, np.ones(11))))


@pytest.mark.parametrize("content", [None, b"not a grid"])
def test_a_missing_geoid_grid_is_an_error(tmp_path, content):
    path = tmp_path / "geoid.gtx"
    if content:
        path.write_bytes(content)
    source, target = datum_pairs(np.random.default_rng(15))
    with pytest.raises(CrsError, match="missing or unreadable"):
        fit(point_set(source, crs="EPSG:4314"), point_set(target, crs=System.of(4326, geoid=str(path))))


def test_control_beyond_the_geoid_grid_is_named(geoid):
    source, target = datum_pairs(np.random.default_rng(16))
    source[2, 0] = target[2, 0] = 11
    with pytest.raises(CrsError, match="geoid grid covers: 3"):
        fit(point_set(source, crs="EPSG:4314"), point_set(target, crs=System.of(4326, geoid=geoid)))


@pytest.mark.parametrize(
    ("model", "source", "target", "z", "words"),
    [
        ("auto", 25832, 25832, 100, "Z passes through unchanged"),
        ("helmert", 2263, 32118, 100 * US_FOOT, "Z is converted between units of 0.3048006 m and 1 m"),
        ("auto", None, "EPSG:25832+5715", -100, "Z is converted between height and depth"),
    ],
)
def test_the_warning_says_what_becomes_of_z_that_is_not_fitted(model, source, target, z, words):
    site = cloud(np.random.default_rng(0), 8) + np.array([1e6, 2e5, 0])
    there = site * (US_FOOT if source == 2263 else 1)
    result = fit(site, there, model, source_crs=source, target_crs=target, heights="ignore")
    assert result.transformation.apply([[1e6, 2e5, 100]])[0, 2] == approx(z) and warned(result, words)


def test_only_a_plane_model_sends_z_that_is_not_fitted_through_the_geoid(geoid):
    degrees = around(np.random.default_rng(13), 9, 49, size=0.01)
    grid = in_crs("EPSG:32632", degrees)
    sides = point_set(degrees, crs=4979), point_set(grid[:, :2], crs=System.of(32632, geoid=geoid))
    plane, spatial = fit(*sides, "helmert2d"), fit(*sides, "helmert")
    assert plane.transformation.apply(degrees)[:, 2] == approx(degrees[:, 2] - undulation(degrees), abs=1e-5)
    assert "converted with the geoid grid" in height_notes(plane, plane.transformation, "it", {"z"})[0]
    assert spatial.transformation.apply(degrees)[:, 2] == approx(degrees[:, 2])
    assert warned(spatial, "geoid grid of the points is not applied")

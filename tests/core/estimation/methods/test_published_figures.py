"""The figures of the papers and of the other control sets."""

import numpy as np
import pytest
from pytest import approx
from support import control
from synthetic import apart, geocentric, rotation_of

from datumfit.core import define, fit, to_conformal

SHIFTS, ANGLES = ("tx", "ty", "tz"), ("rx", "ry", "rz")
PAPP_SHIFT = [641.880425, 68.655345, 416.398185]
XYZ, ZYX = [0.99850197, -0.89369096, -0.99309206], [0.99849767, -0.89369576, -0.99308773]
CAYLEY = [2.420432e-6, -2.166374e-6, -2.407318e-6]
BRITAIN = {"source_crs": "EPSG:27700", "target_crs": "EPSG:4937"}


def fitted(name, *arguments, **options):
    ids, source, target = control(name)
    return fit(source, target, *arguments, ids=ids, **{"rotation_order": "xyz", **options})


def picked(values, names):
    return [values[name] for name in names]


def scale(result, name="scale_ppm"):
    return 1 + result.parameters[name] * 1e-6


@pytest.mark.parametrize("method", ["least-squares", "papp", "ruffhead", "sanso"])
def test_stuttgart_gives_papps_result(method):
    result = fitted("stuttgart", "helmert", method)
    assert picked(result.parameters, SHIFTS) == approx(PAPP_SHIFT, abs=1e-5)
    assert scale(result) == approx(1.00000558251986, abs=1e-12)
    assert result.sigma0 == approx(0.0772336609, abs=1e-9)
    assert result.dof == 14


@pytest.mark.parametrize(("order", "angles"), [("xyz", XYZ), ("zyx", ZYX)])
@pytest.mark.parametrize(("convention", "sign"), [("position-vector", 1), ("coordinate-frame", -1)])
def test_stuttgart_rotations(convention, sign, order, angles):
    result = fitted("stuttgart", convention=convention, rotation_order=order)
    assert picked(result.parameters, ANGLES) == approx(sign * np.array(angles), abs=2e-8)


def test_stuttgart_by_gauss_jacobi_is_least_squares_to_first_order():
    result = fitted("stuttgart", "helmert", "gauss-jacobi")
    # The second order: a residual of 0.2 m, squared, over a triangle of 10 km.
    assert apart(result.residuals, fitted("stuttgart").residuals) < 0.2**2 / 10_000
    assert result.details == {"possible": 35, "tried": 35, "combined": 35}


def test_stuttgart_residuals():
    millimetres = {
        "Solitude": [94, 135, 140],
        "Bouch Zeil": [59, -50, 14],
        "Hohenneuffen": [-40, -88, -8],
        "Kuehlenberg": [20, -22, -87],
        "Ex Mergelaec": [-92, 14, -5],
        "Ex Hof Asperg": [-12, 7, -55],
        "Ex Kaisersbach": [-29, 4, 2],
    }
    result = fitted("stuttgart")
    assert dict(zip(result.control.pairs.ids, np.rint(result.residuals * 1000).tolist())) == millimetres


def test_stuttgart_standard_deviations():
    std = fitted("stuttgart").std
    assert picked(std, (*SHIFTS, "scale_ppm")) == approx([9.153, 10.782, 9.165, 1.110], abs=5e-4)
    assert picked(std, ANGLES) == approx([0.3135, 0.3494, 0.2790], abs=5e-5)


def test_stuttgart_molodensky_badekas():
    result = fitted("stuttgart", "molodensky-badekas")
    assert picked(result.parameters, SHIFTS) == approx([647.62857, 29.30514, 464.32943], abs=5e-6)
    assert picked(result.std, SHIFTS) == approx([0.0292] * 3, abs=5e-5)


def test_stuttgart_fully_linear_bursa_wolf():
    p = fitted("stuttgart", "bursa-wolf-linear").parameters
    assert picked(p, (*SHIFTS, "scale_ppm")) == approx(
        [641.880270, 68.655257, 416.398152, 5.582509], abs=1e-6
    )
    assert picked(p, ANGLES) == approx([0.9985035, -0.8936958, -0.9930934], abs=1e-7)


@pytest.mark.parametrize(
    ("method", "shift", "factor", "sigma0"),
    [
        ("zavoti-1", [645.1812, 69.1921, 420.1933], 1.0000047879, 0.0786340816),
        ("zavoti-2", [641.8804, 68.6553, 416.3981], 1.0000055825, 0.0772336608),
        ("zavoti-3", [641.8804, 68.6553, 416.3981], 1.0000055825, 0.0772336608),
        ("horn", [641.8804, 68.6553, 416.3981], 1.0000055825, 0.0772336608),
    ],
)
def test_stuttgart_by_zavoti_and_kalmar(method, shift, factor, sigma0):
    result = fitted("stuttgart", "helmert", method)
    assert picked(result.parameters, SHIFTS) == approx(shift, abs=1e-4)
    assert scale(result) == approx(factor, abs=5e-11)
    assert result.sigma0 == approx(sigma0, abs=1e-9)
    vector = result.details["quaternion"][1:] if method == "horn" else result.details["cayley"]
    assert vector == approx(CAYLEY, abs=3e-12)


def test_zavoti_shows_all_three_scales():
    details = fitted("stuttgart", "helmert", "zavoti-1").details
    expected = [1.0000047879, 1.0000055825, 1.0000055825]
    assert picked(details, ("scale_1", "scale_2", "scale_3")) == approx(expected, abs=5e-11)


def test_papp_takes_eleven_steps():
    details = fitted("stuttgart", "helmert", "papp").details
    assert (details["iterations"], details["restarts"]) == (11, 0)
    assert details["quaternion"][1:] == approx(CAYLEY, abs=5e-13)
    assert details["m0"] == approx(0.0772336609, abs=1e-9)


def test_papps_large_angle_check():
    quaternion = (-0.29121896346, 0.66752016745, 0.14341112074, 0.67010565720)
    known = define("helmert", {}, quaternion=quaternion, convention="coordinate-frame", rotation_order="zyx")
    seconds = np.array([[83, 21, 12.807], [-54, -12, -9.234], [84, 2, 6.798]]) @ [3600, 60, 1]
    assert picked(known.parameters, ANGLES) == approx(seconds, abs=1e-3)


@pytest.mark.parametrize("order", ["xyz", "zyx"])
def test_ruffheads_stages(order):
    details = fitted("stuttgart", "helmert", "ruffhead", rotation_order=order).details
    assert details["ho3_rotations_xyz"] == approx(XYZ, abs=2e-8)
    assert details["ho3_rotations_zyx"] == approx(ZYX, abs=2e-8)
    assert details["ho2_rotations"] == approx(XYZ, abs=1e-4)
    assert details["ho1_scale_ppm"] == approx(5.5825, abs=5e-5)
    assert details["ho4_optimal"] is True
    assert details["min_rms"] == approx(0.0772336609 * np.sqrt(14 / 7), abs=1e-9)


@pytest.mark.parametrize("method", ["palancz", "gauss-jacobi", "least-squares"])
def test_hungary(method):
    result = fitted("hungary", "affine9", method)
    inverses = [1 / scale(result, f"scale_{axis}_ppm") for axis in "xyz"]
    assert inverses == approx([1.0000054081636, 0.9999978437466, 0.9999892916568], abs=1e-12)
    assert picked(result.parameters, SHIFTS) == approx([124.283414, -62.084512, -102.312513], abs=1e-5)
    assert (result.sigma0, result.std, result.dof) == (None, None, 0)


def test_hungary_cayley_parameters():
    cayley = fitted("hungary", "affine9", "palancz").details["cayley"]
    assert cayley == approx([9.2690803e-7, -4.9466165e-6, -3.2439223e-7], abs=1e-12)


def test_sweden():
    result = fitted("sweden")
    expected = [-419.5684, -99.2460, -591.4559, -0.8502, -1.8141, 7.8535, 1.0237]
    assert picked(result.parameters, (*SHIFTS, *ANGLES, "scale_ppm")) == approx(expected, abs=1e-4)
    assert result.sigma0 == approx(0.110302, abs=5e-7)


@pytest.mark.parametrize("method", ["least-squares", "palancz"])
def test_sweden_with_nine_parameters(method):
    result = fitted("sweden", "affine9", method)
    scales = [result.parameters[f"scale_{axis}_ppm"] for axis in "xyz"]
    assert scales == approx([1.24248, 1.08071, 0.16429], abs=5e-6)
    assert picked(result.parameters, SHIFTS) == approx([-422.6034, -99.9033, -585.3187], abs=5e-5)
    assert result.sigma0 == approx(0.111850, abs=5e-7)


def test_photo_model():
    rigid, similar = fitted("photo-model", "rigid"), fitted("photo-model")
    published = [[0.65980, 0.39121, -0.64158], [0.37871, 0.56432, 0.73357], [0.64903, -0.72698, 0.22418]]
    rotation = rotation_of(picked(rigid.parameters, ANGLES), order="xyz")
    assert rotation == approx(np.array(published), abs=5e-6)
    assert picked(rigid.parameters, SHIFTS) == approx([96.316, 99.146, 97.800], abs=5e-4)
    assert scale(similar) == approx(1.00005465, abs=5e-9)
    assert similar.rms == approx(0.007382, abs=5e-7)


def test_site_grid():
    result = fitted("site-grid")
    angle = np.radians(result.parameters["rotation"] / 3600)
    assert result.model == "helmert2d"
    assert picked(result.parameters, ("tx", "ty")) == approx([561684.477, 246411.178], abs=5e-4)
    assert scale(result) * np.cos(angle) == approx(0.999997669, abs=5e-10)
    assert scale(result) * np.sin(angle) == approx(-0.000003434, abs=5e-10)
    assert result.rms == approx(0.008, abs=5e-4)


def test_great_britain():
    result = fitted("great-britain", **BRITAIN)
    assert (result.model, result.space) == ("helmert", "geocentric")
    assert picked(result.parameters, SHIFTS) == approx([451.9452, -173.3113, 544.7344], abs=5e-5)
    expected = [-0.99388, 0.14670, 1.90297, -21.45597]
    assert picked(result.parameters, (*ANGLES, "scale_ppm")) == approx(expected, abs=5e-6)
    assert [result.rms, result.rms_horizontal, result.sigma0] == approx([2.24849, 2.11553, 1.33777], abs=5e-6)
    assert result.leave_one_out.horizontal == approx(2.250, abs=5e-4)


def test_great_britain_first_point():
    result = fitted("great-britain", **BRITAIN)
    lon, lat, height = result.transformation.apply(control("great-britain").source)[0]
    assert [lon, lat] == approx([-6.299706492, 49.922274179], abs=5e-10)
    assert height == approx(100.3374, abs=5e-5)
    assert result.local_residuals[0] == approx([-5.1007, -1.1392, -0.3374], abs=5e-5)


@pytest.mark.parametrize("how", ["two columns", "one side only", "zeros", "on request"])
def test_great_britain_without_heights(how):
    _, source, target = control("great-britain")
    given = {
        "two columns": (source[:, :2], target[:, :2]),
        "one side only": (source[:, :2], target),
        "zeros": (source * [1, 1, 0], target),
        "on request": (source, target),
    }[how]
    result = fit(*given, heights="ignore" if how == "on request" else "auto", **BRITAIN)
    assert result.rms_horizontal == approx(1.74, abs=5e-3)
    assert result.parameters["scale_ppm"] == approx(-28.9, abs=0.05)
    assert any("plan only" in warning for warning in result.warnings)

    moved = result.transformation.apply(source)
    assert moved[:, 2] == approx(source[:, 2], abs=1e-9)
    misses = geocentric(moved * [1, 1, 0]) - geocentric(target * [1, 1, 0])
    assert np.sqrt((misses**2).sum(axis=1).mean()) == approx(result.rms_horizontal, abs=1e-3)


@pytest.mark.parametrize("heights", ["use", "ignore"])
def test_great_britain_there_and_back_in_2d(heights):
    transformation = fitted("great-britain", heights=heights, **BRITAIN).transformation
    flat = control("great-britain").source[:, :2]
    assert apart(transformation.inverse().apply(transformation.apply(flat)), flat) < 1e-4


@pytest.mark.parametrize(
    ("area", "given", "published"),
    [
        (
            (55.2, -21.4, 55.85, -20.85),
            (789.524, -626.486, -89.904, 0.6006, 76.7946, -10.5788, -32.3241),
            (789.70880, -626.93585, -89.93390, 0.60127, 76.79736, -10.57263, -32.26312),
        ),
        (
            (-138.70, -10.56, -138.60, -10.42),
            (347.103, 1078.125, 2623.922, -33.8875, 70.6773, -9.3943, 186.074),
            (346.90967, 1078.23235, 2623.87087, -33.88457, 70.66260, -9.39541, 186.13000),
        ),
    ],
    ids=["Reunion", "Fatu Iva"],
)
def test_ruffheads_conversions(area, given, published):
    parameters = dict(zip((*SHIFTS, *ANGLES, "scale_ppm"), given))
    result = to_conformal(parameters, area, ellipsoid="intl", rotation_order="xyz")
    assert picked(result.parameters, SHIFTS) == approx(published[:3], abs=0.05)
    assert picked(result.parameters, ANGLES) == approx(published[3:6], abs=0.002)
    assert result.parameters["scale_ppm"] == approx(published[6], abs=0.01)
    assert result.details["misfit_rms"] < 5e-4

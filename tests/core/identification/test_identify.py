"""`identify`, on points that PROJ made, and on published control."""

import struct

import numpy as np
import pytest
from pyproj import Transformer
from simulation_identify import job, site_grid
from support import control
from synthetic import through_proj

from datumfit.core import DatumFitError, identify
from datumfit.core.identification.answers import identify_pairs
from datumfit.core.results.arguments import prepare


def best(found):
    return [each.code for each in found.crs if each.tied or each is found.crs[0]]


def codes(found):
    return [each.code for each in found.findings]


def through(code, degrees):
    """EPSG's own transformation, which has the latitude first."""
    moved = Transformer.from_pipeline(f"urn:ogc:def:coordinateOperation:EPSG::{code}").transform
    return np.column_stack(moved(degrees[:, 1], degrees[:, 0])[::-1])


def scattered(lon, lat, count=12, size=0.2):
    return np.random.default_rng(0).uniform(-size, size, (count, 2)) + np.array([lon, lat])


# Metres and feet, Paris and Ferro, south and west, polar, the antimeridian, degrees and grads.
SYSTEMS = (
    27700,
    31467,
    28992,
    2056,
    2263,
    26714,
    27572,
    31283,
    5513,
    5514,
    2053,
    3031,
    3460,
    3857,
    4277,
    4807,
)


@pytest.mark.parametrize("code", SYSTEMS)
@pytest.mark.parametrize("swapped", [False, True])
def test_a_system_is_named_in_either_order_and_on_either_side(code, swapped):
    own, partners = job(code, code)
    if swapped:
        found = identify(partners, own[:, ::-1], source_crs=4326)
    else:
        found = identify(own, partners, target_crs=4326)
    assert f"EPSG:{code}" in best(found) and found.side == ("target" if swapped else "source")
    (match,) = (each for each in found.crs if each.code == f"EPSG:{code}")
    assert match.swapped == swapped and not match.unshifted
    errors = [each.rms_horizontal for each in found.crs]
    assert errors == sorted(errors)


def test_great_britain():
    data = control("great-britain")
    found = identify(data.source, data.target, target_crs=4937)
    assert [(each.code, each.tied) for each in found.crs] == [("EPSG:27700", False)]
    known = identify(data.source, data.target, source_crs=27700, target_crs=4937)
    assert known.crs == () and known.operations == found.operations
    first = known.operations[0]
    assert (first.name, first.rms_horizontal, first.accuracy) == ("OSGB36 to WGS 84 (6)", 2.233, 2)
    assert known.as_good is first and "Only the correction" in known.findings[0].text
    assert "EPSG:7709" in [each.code for each in known.need_grids]
    corrected = identify(data.source, data.target, source_crs=27700, target_crs=4937, correct=True)
    assert corrected.as_good is None and corrected.expected < 0.5


def test_sweden_runs_the_other_way_to_a_bare_ellipsoid():
    data = control("sweden")
    found = identify(data.source, data.target, source_crs=4936, target_crs="geocentric:bessel")
    ranked = {each.code: each for each in found.operations}
    assert [*ranked][:3] == ["EPSG:1895", "EPSG:1896", "EPSG:1437"] and ranked["EPSG:1437"].reversed
    missed = through_proj(ranked["EPSG:1437"].pipeline, data.source) - data.target
    up = data.target / np.linalg.norm(data.target, axis=1)[:, None]
    plan = np.sqrt(np.mean((missed**2).sum(axis=1) - (missed * up).sum(axis=1) ** 2))
    assert np.abs(missed).max() < 0.5
    assert ranked["EPSG:1437"].rms_horizontal == pytest.approx(plan, abs=0.002)
    assert "geocentric:bessel" in identify(data.source, data.target, source_crs=4936).findings[0].text


def test_systems_that_the_points_cannot_tell_apart_are_tied():
    own, partners = job(25832, known=4258, at=(9, 49))
    found = identify(own, partners, target_crs=4258)
    assert best(found)[0] == "EPSG:25832" and "EPSG:32632" in best(found) and "EPSG:23032" not in best(found)
    assert "cannot tell it from" in found.findings[0].text
    assert found.as_good.code == "" and "without any datum shift" in found.findings[1].text
    assert best(identify(*job(23032, at=(9, 49)), target_crs=4326))[0] == "EPSG:23032"


def test_degrees_against_an_old_grid_and_two_old_datums():
    own, grid = job(4326, known=27700, at=(-2, 53))
    found = best(identify(own, grid, target_crs=27700))
    assert found[:2] == ["EPSG:4326", "EPSG:4258"] and "EPSG:4277" not in found
    assert best(identify(*job(23030, known=27700, at=(-2, 53)), target_crs=27700)) == ["EPSG:23030"]


def test_a_zone_that_is_used_far_beyond_its_area():
    assert "EPSG:25833" in best(identify(*job(25833, at=(5.5, 60.4)), target_crs=4326))


def test_a_projection_whose_datum_shift_was_never_applied():
    own, partners = job(31467, known=4314, at=(9, 49))
    found = identify(own, partners, target_crs=4258)
    assert (
        "EPSG:31467" in best(found) and found.crs[0].unshifted and "check the datum" in found.findings[0].text
    )


@pytest.mark.parametrize("seed", range(12))
def test_a_site_grid_is_none(seed):
    found = identify(*site_grid(seed), target_crs=4326)
    assert (found.crs, found.operations, codes(found)) == ((), (), ["crs-unknown"])


@pytest.mark.parametrize(("factor", "shift"), [(1, 40 + 70j), (np.exp(0.01j), 0), (1.002, 0)])
def test_a_map_grid_that_was_shifted_turned_or_scaled_is_none(factor, shift):
    own, partners = job(25832, size=0.002, at=(9, 49))
    plan = own @ [1, 1j]
    plan = plan.mean() + (plan - plan.mean()) * factor + shift
    found = identify(np.column_stack([plan.real, plan.imag]), partners, target_crs=4326)
    assert not found.crs and "The nearest" in found.findings[0].text


def test_rough_points_and_a_wrong_pair_do_not_hide_the_system():
    assert best(identify(*job(27700, noise=15.0, count=10), target_crs=4326)) == ["EPSG:27700"]
    own, partners = job(28992)
    own[2] += 5000
    found = identify(own, partners, target_crs=4326)
    assert best(found) == ["EPSG:28992"] and found.crs[0].rms_horizontal < 0.05
    assert found.findings[1].points == ("3",) and found.expected < 0.06


def test_one_point_can_name_a_system():
    found = identify(*job(27700, count=1), target_crs=4326)
    assert best(found) == ["EPSG:27700"] and found.as_good is None and "too few" in found.findings[1].text


@pytest.mark.parametrize(("code", "source", "at"), [(1776, 4314, (9, 49)), (1133, 4230, (10, 47))])
def test_the_transformation_that_made_the_points_is_first_and_as_good(code, source, at):
    old = scattered(*at)
    new = through(code, old) + np.random.default_rng(1).normal(0, 1e-7, old.shape)
    there = identify(old, new, source_crs=source, target_crs=4258)
    back = identify(new, old, source_crs=4258, target_crs=source)
    for found, given, wanted in ((there, old, new), (back, new, old)):
        assert found.as_good is found.operations[0] and found.as_good.code == f"EPSG:{code}"
        assert found.as_good.reversed == (found is back) and "You need no fit" in found.findings[0].text
        moved = through_proj(found.as_good.pipeline, np.column_stack([given, np.zeros(12)]))
        assert moved[:, :2] == pytest.approx(wanted, abs=5e-7)


def test_a_local_shift_or_a_blunder_is_not_called_as_good():
    old = scattered(9, 49)
    new = through(1776, old) + np.random.default_rng(1).normal(0, 1e-7, old.shape)
    shifted = identify(old, new + 1e-6, source_crs=4314, target_crs=4258)
    assert shifted.as_good is None and "A fit is better" in shifted.findings[0].text
    new[0, 1] += 8e-7
    flagged = identify(old, new, source_crs=4314, target_crs=4258)
    assert flagged.as_good is None and flagged.findings[0].points == ("1",)
    nothing = identify(old, new + 0.01, source_crs=4314, target_crs=4258)
    assert (nothing.operations, codes(nothing)[0]) == ([], "published-none")


def write_ntv2(path, seconds):
    """A constant shift northwards, over 3° to 1° west and 52° to 54° north."""

    def record(key, value):
        packed = {int: "<i4x", float: "<d", bytes: "8s"}[type(value)]
        return key.ljust(8).encode() + struct.pack(packed, value)

    head = {"NUM_OREC": 11, "NUM_SREC": 11, "NUM_FILE": 1, "GS_TYPE": b"SECONDS ", "VERSION": b"NTv2.0  "}
    head |= {
        "SYSTEM_F": b"A",
        "SYSTEM_T": b"B",
        "MAJOR_F": 1.0,
        "MINOR_F": 1.0,
        "MAJOR_T": 1.0,
        "MINOR_T": 1.0,
    }
    head |= {"SUB_NAME": b"ALL     ", "PARENT": b"NONE    ", "CREATED": b"", "UPDATED": b""}
    head |= {"S_LAT": 187200.0, "N_LAT": 194400.0, "E_LONG": 3600.0, "W_LONG": 10800.0}
    head |= {"LAT_INC": 7200.0, "LONG_INC": 7200.0, "GS_COUNT": 4}
    nodes = struct.pack("<4f", seconds, 0, 0, 0) * 4
    path.write_bytes(b"".join(record(*item) for item in head.items()) + nodes + record("END", 0.0))


def test_a_grid_is_run_once_it_is_installed(tmp_path):
    old = scattered(-2, 53)
    job = prepare(old, old + np.array([0, 1 / 3600]), 4277, 4258, None, {})
    (missing,) = (each for each in identify_pairs(*job).need_grids if each.code == "EPSG:7709")
    assert missing.rms_horizontal is None and "OSTN15" in missing.grids[0]
    (folder := tmp_path / "my grids").mkdir()
    write_ntv2(folder / "OSTN15_NTv2_OSGBtoETRS.gsb", 1.0)
    found = identify_pairs(*job, folders=[str(folder)])
    assert (found.operations[0].code, found.operations[0].rms_horizontal) == ("EPSG:7709", 0.0)
    assert "EPSG:7709" not in [each.code for each in found.need_grids]

    old[0] = -0.5, 53
    partly = identify_pairs(
        *prepare(old, old + np.array([0, 1 / 3600]), 4277, 4258, None, {}), None, [str(folder)]
    )
    assert partly.operations[0].outside == 1 and partly.as_good is None


def test_refusals():
    own, partners = job(27700)
    for options, words in (
        ({}, "Neither side has a CRS"),
        ({"source_crs": 4326}, "not a longitude"),
        ({"target_crs": 4326, "model": "height"}, "heights only"),
        ({"target_crs": 4326, "exclude": list("12345678")}, "none is left"),
    ):
        with pytest.raises(DatumFitError, match=words):
            identify(own, partners, **options)


def test_wrong_heights_do_not_flatter_a_published_transformation():
    old, random = scattered(9, 49, size=0.05), np.random.default_rng(2)
    new = through(1776, old) + random.normal(0, 1e-7, old.shape) + 3e-6
    heights = random.uniform(200, 400, (12, 1))
    wrong = heights + random.normal(0, 20, (12, 1))
    found = identify(np.hstack([old, heights]), np.hstack([new, wrong]), source_crs=4314, target_crs=4937)
    assert found.as_good is None and found.expected < 0.03


@pytest.mark.parametrize(
    "options",
    [{"model": "translation2d"}, {"model": "helmert", "fixed": {"tx": 0, "ty": 0, "tz": 0, "rz": 0}}],
)
def test_a_poor_model_does_not_flatter_one_either(options):
    own, partners = job(27700, count=10)
    found = identify(own + 1.0, partners, source_crs=27700, target_crs=4326, **options)
    assert found.as_good is None and found.expected < 0.06


def test_three_points_cannot_show_that_a_fit_is_needless():
    old = scattered(9, 49, 3)
    new = through(1776, old) + np.random.default_rng(1).normal(0, 1e-7, old.shape)
    found = identify(old, new, source_crs=4314, target_crs=4258)
    assert found.as_good is None and "too few" in found.findings[0].text


@pytest.mark.parametrize(("true", "label", "at"), [(23032, 25832, (9, 49)), (2263, 32118, (-73.5, 40.8))])
def test_a_wrong_label_is_doubted(true, label, at):
    own, partners = job(true, at=at)
    (found,) = identify(own, partners, source_crs=label, target_crs=4326).findings
    assert "Check the CRS" in found.text and found.remedy == {"source_crs": f"EPSG:{true}"}
    assert "crs-found" not in codes(identify(own, partners, source_crs=true, target_crs=4326))


def test_the_two_swiss_datums_are_two():
    own, partners = job(21781, known=2056)
    assert identify(own, partners, source_crs=21781, target_crs=2056).need_grids


def test_among_equals_a_datum_from_greenwich_is_first():
    assert best(identify(*job(5514), target_crs=4326))[:2] == ["EPSG:5514", "EPSG:5221"]

"""Points listed twice, ids with a prefix or a suffix, and lists without ids."""

import numpy as np
import pytest
from synthetic import point_set

from datumfit.core.base.errors import InputError
from datumfit.core.control.pairing import match
from datumfit.core.crs.systems import System

SITE = np.array([[0, 0, 10], [410, 32, 11.5], [388, 455, 13], [-25, 390, 9.8], [200, 210, 12]], float)
GRID = SITE[:, (1, 0, 2)] * (-1, 1, 1) + (637000, 486000, 12)
IDS = ["OAK", "ELM", "ASH", "YEW", "FIR"]
NUMBERS = list("12345")


def again(*offsets, points=GRID, **fields):
    """With the first point listed once more for each offset."""
    copies = points[0] + np.array(offsets, float)
    target = point_set(np.vstack([points, copies]), IDS + ["OAK"] * len(offsets), **fields)
    return match(point_set(SITE, IDS), target)


def told(pairs):
    return [(note.code, note.level) for note in pairs.notes]


def test_an_identical_row_counts_once_even_beside_another_measurement():
    assert told(again([0, 0, 0])) == [("repeated", "note")] and len(again([0, 0, 0])) == 5
    pairs = again([0, 0, 0], [0.012, -0.016, 0.03])
    np.testing.assert_allclose(pairs.target.coordinates[0] - GRID[0], [0.006, -0.008, 0.015], atol=1e-9)
    assert "OAK 20 mm/30 mm" in pairs.notes[0].text and pairs.notes[0].points == ("OAK",)


def test_the_mean_is_weighted_and_takes_the_heights_that_there_are():
    std = np.vstack([np.full((5, 3), 0.01), [0.02] * 3])
    pairs = again([0.05, 0, np.nan], std=std)
    np.testing.assert_allclose(pairs.target.coordinates[0] - GRID[0], [0.01, 0, 0], atol=1e-9)
    np.testing.assert_allclose(pairs.target.std[0], [12500**-0.5, 12500**-0.5, 0.01])


def test_how_far_apart_measurements_may_be():
    assert told(again([0.1, 0, 0])) == [("repeated", "caution")]
    assert len(again([2, 0, 0], std=np.ones((6, 3)))) == 5
    degrees = {"points": SITE * (1e-5, 1e-5, 1) + (9, 60, 0), "crs": System.of("EPSG:4326")}
    assert told(again([5e-7, 0, 0], **degrees)) == [("repeated", "note")]
    for offset, fields in (
        ([0.2, 0, 0], {}),
        ([0, 0, 0.3], {}),
        ([0.03, 0, 0], {"points": SITE / 500}),
        ([1e-5, 0, 0], degrees),
    ):
        with pytest.raises(InputError, match=r"repeats these ids: OAK\. The copies are too far apart"):
            again(offset, **fields)


@pytest.mark.parametrize(
    ("ids", "left", "right"),
    [
        (IDS, "{}", "{}-GPS"),
        (IDS, "old_{}", "{}"),
        (IDS, "{}", "g{}"),
        (IDS, "{}", "GPS_{}_a"),
        (IDS, "{}_loc", "{}_gps"),
        (NUMBERS, "{}", "CP0{}"),
        (NUMBERS, "L{}", "G{}"),
        (NUMBERS, "{}", "100{}"),
        (["101", "102", "103", "104", "105"], "{}", "{}.1"),
        ([f"CP{n}" for n in range(8, 13)], "{}", "{}_RTK"),
    ],
)
def test_a_constant_affix(ids, left, right):
    target = point_set(np.vstack([GRID[::-1], [1, 2, 3]]), [*map(right.format, ids[::-1]), "BASE"])
    pairs = match(point_set(SITE, list(map(left.format, ids))), target)
    np.testing.assert_array_equal(pairs.target.coordinates, GRID)
    assert told(pairs) == [("paired-loosely", "note")] and pairs.only_target == ("BASE",)


@pytest.mark.parametrize("form", ["10{}", "{}0"])
def test_other_numbers_are_not_paired_without_the_same_shape(form):
    with pytest.raises(InputError, match="No id is in both"):
        match(point_set(SITE, NUMBERS), point_set(GRID[[2, 0, 1, 4, 3]], list(map(form.format, NUMBERS))))


def test_two_affixes_that_both_suit_are_not_chosen_between():
    target = point_set(np.vstack([GRID, GRID + 0.01]), [name + end for end in "AB" for name in NUMBERS])
    with pytest.raises(InputError, match="No id is in both"):
        match(point_set(SITE, NUMBERS), target)


def test_witness_marks_are_not_taken_for_their_points():
    pairs = match(point_set(SITE, NUMBERS), point_set(GRID, ["1", "2", "3a", "4a", "5a"]))
    assert list(pairs.ids) == ["1", "2"]


@pytest.mark.parametrize(("ids", "order"), [(IDS, range(5)), ("12356", range(5)), ("31245", [2, 0, 1, 3, 4])])
def test_a_list_without_ids(ids, order):
    pairs = match(point_set(SITE, NUMBERS, numbered=True), point_set(GRID[list(order)], list(ids)))
    np.testing.assert_array_equal(pairs.target.coordinates, GRID)


def test_lists_without_ids_that_differ_in_length():
    bare = point_set(SITE, NUMBERS, numbered=True)
    with pytest.raises(InputError, match=r"has 5 points, and .* has 4"):
        match(bare, point_set(GRID[:4], IDS[:4]))
    assert told(match(bare, point_set(GRID[:4], NUMBERS[:4], numbered=True))) == [
        ("paired-by-row", "caution")
    ]

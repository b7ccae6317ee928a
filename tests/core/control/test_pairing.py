"""Pairing two point sets by id."""

import numpy as np
import pytest
from synthetic import apart, pairs_for, point_set, warned

from datumfit.core import fit
from datumfit.core.base.errors import InputError
from datumfit.core.control.pairing import match, select


def side(ids, **fields):
    return point_set(np.arange(3.0 * len(ids)).reshape(-1, 3), ids, **fields)


def partners(pairs):
    return dict(zip(pairs.source.ids, pairs.target.ids))


def test_order_does_not_matter_and_strays_are_reported():
    source, target, _ = pairs_for("helmert", np.random.default_rng(1), 7)
    result = fit(point_set(source[:6], "ABCDEF", name="old"), point_set(target[:0:-1], "GFEDCB", name="new"))
    assert apart(result.transformation.apply(source), target) < 1e-9
    assert warned(result, "The point A of old has no partner")
    assert warned(result, "The point G of new has no partner")


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("tp1", "TP1"),
        (" A 1", "A1"),
        ("007", "7"),
        ("TP01", "TP1"),
        ("12", "12.0"),
        ("0", "000"),
        ("-3", "-3.0"),
        ("é", "e\u0301"),
    ],
)
def test_spelling_is_forgiven_and_reported(left, right):
    pairs = match(side([left, "x"]), side(["x", right]))
    assert partners(pairs) == {left: right, "x": "x"}
    assert "Paired although" in pairs.notes[0].text


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("1.1", "1.10"),
        ("1.1", "1.01"),
        ("10", "1"),
        ("100", "10"),
        ("1 2", "12"),
        ("1-2", "12"),
        ("A1", "1A"),
        ("1. 01", "1.1"),
    ],
)
def test_different_points_stay_apart(left, right):
    pairs = match(side([left, "x"]), side(["x", right]))
    assert (partners(pairs), pairs.only_source, pairs.only_target) == ({"x": "x"}, (left,), (right,))


def test_exact_ids_come_first():
    pairs = match(side(["1", "01", "a", "A"]), side(["A", "01", "a", "1"]))
    assert partners(pairs) == {"1": "1", "01": "01", "a": "a", "A": "A"}
    assert not pairs.notes


@pytest.mark.parametrize(("left", "right"), [(["01", "001"], ["1"]), (["1"], ["01", "001"])])
def test_look_alikes_are_not_guessed(left, right):
    pairs = match(side([*left, "x"]), side([*right, "x"]))
    assert partners(pairs) == {"x": "x"}
    assert "several ids look alike" in pairs.notes[0].text


@pytest.mark.parametrize(("left", "right"), [("ABB", "AB"), ("AB", "BAB"), ("AB", "Abb"), ("Abb", "AB")])
def test_a_repeated_id_is_refused(left, right):
    with pytest.raises(InputError, match=r"repeats these ids: [Bb]\."):
        match(side(left), side(right))


def test_a_repeated_id_without_a_partner_is_only_noted():
    assert "repeats these unpaired ids: C" in match(side("ABCC"), side("AB")).notes[0].text


@pytest.mark.parametrize(("left", "right"), [("ABB", "AB"), ("AB", "BAB"), ("ABB", "BBA")])
def test_a_repeated_id_can_be_excluded(left, right):
    pairs = match(side(left), side(right), excluded=["B"])
    assert (partners(pairs), pairs.unusable) == ({"A": "A"}, ("B",))


def test_no_id_in_common_shows_both_sides():
    with pytest.raises(InputError, match="old has A, B; new has 1, 2"):
        match(side("AB", name="old"), side("12", name="new"))


def test_an_empty_side():
    with pytest.raises(InputError, match="old has no points"):
        match(side([], name="old"), side("AB"))


@pytest.mark.parametrize("text", [["1.1", "1.10"], ["1.1"]])
def test_ids_that_a_numeric_field_has_merged(text):
    with pytest.raises(InputError, match="as numbers"):
        match(side(["1.1", "1.1"], numeric_ids=True), side(text))


def test_an_id_that_a_numeric_field_has_shortened_is_not_paired():
    pairs = match(side(["1.2", "5"], numeric_ids=True), side(["1.20", "5"]))
    assert partners(pairs) == {"5": "5"}
    assert "shortened" in pairs.notes[0].text


def test_a_faulty_point_stops_the_match_only_when_it_is_needed():
    faulty = side("ABC", faults={1: "the geometry is empty"})
    faulty.coordinates[2, 0] = np.nan
    with pytest.raises(InputError, match="B: the geometry is empty; C: a coordinate is NaN"):
        match(faulty, side("ABC"))
    pairs = match(faulty, side("AB"), excluded=["B"])
    assert (partners(pairs), pairs.unusable) == ({"A": "A"}, ("B",))


def test_excluding_one_id_does_not_excuse_its_look_alike():
    with pytest.raises(InputError, match="01: empty"):
        match(side(["1", "01", "x"], faults={1: "empty"}), side(["1", "01", "x"]), excluded=["1"])


def test_points_are_selected_by_either_spelling():
    pairs = match(side(["TP01", "b", "c", "stray"]), side(["tp1", "b", "c"]))
    for name in ("TP01", "tp1", "Tp 1"):
        assert select(pairs, [name, "stray"]).tolist() == [True, False, False]


def test_selecting_an_unpaired_id_leaves_its_look_alike_alone():
    pairs = match(side(["1", "01", "x"]), side(["1", "x"]))
    assert not select(pairs, ["01"]).any()


def test_a_single_number_is_an_id():
    source, target, _ = pairs_for("helmert", np.random.default_rng(2))
    assert fit(source, target, exclude=12).control.used.tolist() == [True] * 11 + [False]

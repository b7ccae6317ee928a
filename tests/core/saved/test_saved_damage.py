"""A file that is not what was saved gets a message, never a traceback or other coordinates."""

import base64
import copy
import json
import zlib
from functools import cache

import numpy as np
import pytest
from synthetic import datum_pairs

from datumfit.core import DatumFitError, fit, load_fit, save_fit
from datumfit.core.base.errors import InputError, OutputError
from datumfit.core.saved import format, parse_fit, to_json

SOURCE, TARGET = datum_pairs(np.random.default_rng(1), 8, 0.05)
TARGET += np.random.default_rng(2).normal(size=TARGET.shape) * (1e-7, 1e-7, 0.01)
KINDS = {
    "sanso": {"method": "sanso", "source_std": np.full((8, 1), 0.02), "target_std": 0.01, "check": "2"},
    "plane": {"model": "helmert2d", "height_model": "plane"},
    "corrected": {"correct": True},
}
ODD = (
    None,
    True,
    0,
    -1,
    1e308,
    10**400,
    float("nan"),
    float("inf"),
    "",
    "x",
    "1",
    [],
    [1],
    [[1, 2]],
    {},
    {"a": 1},
)


@cache
def original(kind="sanso"):
    return fit(SOURCE, TARGET, source_crs=4314, target_crs=4979, **KINDS[kind])


@cache
def text(kind="sanso"):
    return to_json(original(kind))


def document(kind="sanso"):
    return json.loads(text(kind))


def parsed(content):
    return parse_fit(content if isinstance(content, bytes) else json.dumps(content).encode(), "my.json")


def signed(saved):
    return {**saved, "checksum": format.checksum(saved)}


def assert_same(loaded, kind="sanso"):
    wanted = original(kind)
    assert (loaded.transformation.apply(SOURCE) == wanted.transformation.apply(SOURCE)).all()
    assert (loaded.settings, loaded.sigma0) == (wanted.settings, wanted.sigma0)
    assert list(loaded.control.pairs.ids) == list(wanted.control.pairs.ids)
    np.testing.assert_array_equal(loaded.errors, wanted.errors)
    np.testing.assert_equal(loaded.columns, wanted.columns)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_reformatting_does_no_harm(encoding):
    # As JavaScript and jq write them, whole numbers lose their decimal point.
    saved = json.loads(text(), parse_float=lambda n: int(float(n)) if float(n).is_integer() else float(n))
    again = json.dumps({**saved, "comment": "Győr"}, sort_keys=True, indent=1, ensure_ascii=False)
    assert_same(parsed(again.replace("\n", "\r\n").encode(encoding)))


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"id,x,y\n1,2,3\n",
        b"\x89PNG\r\n\x1a\n\0\0",
        b"null",
        b'["datumfit"]',
        b'{"type": "FeatureCollection"}',
        b"[" * 100_000,
    ],
    ids=lambda content: ascii(content[:12]),
)
def test_a_foreign_file(content):
    with pytest.raises(InputError, match=r"my\.json is not a fit saved by DatumFit"):
        parsed(content)


def test_a_newer_file():
    with pytest.raises(InputError, match=r"format version 3, from a newer DatumFit.*Update"):
        parsed({"format": "datumfit", "format_version": 3})


def test_a_setting_that_only_a_newer_release_knows():
    saved = document()
    saved["settings"]["epoch"] = 2030
    with pytest.raises(InputError, match=r"epoch.*Update"):
        parsed(signed(saved))


@pytest.mark.parametrize("version", [None, 0, "1", True, 0.5])
def test_a_file_without_a_version(version):
    with pytest.raises(InputError, match="no valid format version"):
        parsed({**document(), "format_version": version})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_cut_short(encoding):
    content = text().rstrip().encode(encoding)
    for length in range(60, len(content), 397):
        with pytest.raises(InputError, match="cut short"):
            parsed(content[:length])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"convention": "position-vector"', '"convention": "coordinate-frame"'),
        ('"rotation_order": "zyx"', '"rotation_order": "xyz"'),
        ('"tx": ', '"tx": 1e-9, "was": '),
        ('"role": "check"', '"role": "control"'),
        (",6377397.155,", ",6377397.156,"),
    ],
)
def test_an_edited_file(old, new):
    with pytest.raises(InputError, match="was edited"):
        parsed(text().replace(old, new, 1).encode())


def test_nothing_in_the_pipeline_is_run():
    loaded = parsed({**document(), "pipeline": "+proj=affine +xoff=1", "inverse_pipeline": "nonsense"})
    assert_same(loaded)
    assert loaded.pipeline == original().pipeline


def test_what_cannot_be_read(tmp_path):
    for path in (tmp_path / "missing.json", tmp_path, "a\0b"):
        with pytest.raises(InputError, match="Cannot read"):
            load_fit(path)


def test_the_limit_on_size(tmp_path):
    with open(tmp_path / "huge.json", "wb") as file:
        file.truncate(format.MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 1024 MB"):
        load_fit(tmp_path / "huge.json")


def test_the_limit_on_nesting():
    with pytest.raises(InputError, match="deeper than 20"):
        parsed(b'{"format": "datumfit", "a": "\\\\", "b": ' + b"[" * 100_000)
    assert_same(parsed({**document(), "comment": '"' + "[" * 100}))


def test_the_limit_on_pairs(monkeypatch):
    content = text().encode()
    monkeypatch.setattr(format, "MOST_PAIRS", 8)
    assert_same(parsed(content))
    monkeypatch.setattr(format, "MOST_PAIRS", 7)
    with pytest.raises(InputError, match="more than 7 pairs"):
        parsed(content)


@pytest.mark.parametrize(("limit", "value"), [("MOST_PAIRS", 7), ("MOST_BYTES", 1000)])
def test_what_could_not_be_loaded_is_not_saved(limit, value, monkeypatch, tmp_path):
    monkeypatch.setattr(format, limit, value)
    with pytest.raises(OutputError):
        save_fit(original(), tmp_path / "fit.json")
    assert not list(tmp_path.iterdir())


def packed(values):
    return base64.b64encode(zlib.compress(np.asarray(values, "<f4").tobytes())).decode()


@pytest.mark.parametrize("fault", ["unordered", "folding", "nan", "short", "no centre", "no points"])
def test_an_unsound_correction_from_another_writer(fault):
    saved = document("corrected")
    stored, shifts = saved["correction"], original("corrected").correction.grid.shifts
    changes = {
        "unordered": {"x": stored["x"][::-1]},
        "folding": {"shifts": packed(shifts * 1e8)},
        "nan": {"shifts": packed(shifts * (1, 1, np.nan))},
        "short": {"shifts": packed(shifts[1:])},
        "no centre": {"centre": None},
    }
    stored.update(changes.get(fault, {}))
    with pytest.raises(InputError, match="damaged"):
        parsed(signed({**saved, "points": [] if fault == "no points" else saved["points"]}))


@pytest.mark.parametrize("change", [{"tx": float("nan")}, {"scale_ppm": -1e6}, {"rotation": 5}])
def test_unsound_parameters_from_another_writer(change):
    saved = document()
    saved["parameters"].update(change)
    with pytest.raises(InputError, match="damaged"):
        parsed(signed(saved))


@pytest.mark.parametrize("kind", KINDS)
def test_fuzzed_bytes(kind):
    random, content, outcomes = np.random.default_rng(3), text(kind).encode(), set()
    for _ in range(200):
        at, size = int(random.integers(len(content))), int(random.integers(1, 4))
        new = random.choice(list(b'0123456789-.e"[]{},: \\\0\xff'), random.integers(3)).tolist()
        try:
            loaded = parsed(content[:at] + bytes(new) + content[at + size - 1 :])
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("loaded")
            assert_same(loaded, kind)
    assert outcomes == {"refused", "loaded"}


def mutated(saved, random):
    """With one value, at a random depth, replaced or removed."""
    saved = parent = copy.deepcopy(saved)
    while True:
        keys = list(parent) if isinstance(parent, dict) else range(len(parent))
        key = keys[random.integers(len(keys))]
        if not (isinstance(parent[key], (dict, list)) and parent[key] and random.random() < 0.85):
            break
        parent = parent[key]
    if random.random() < 0.15:
        del parent[key]
    else:
        parent[key] = copy.deepcopy(ODD[random.integers(len(ODD))])
    return saved


@pytest.mark.parametrize("kind", KINDS)
def test_fuzzed_values(kind):
    random, saved, refused = np.random.default_rng(4), document(kind), 0
    for _ in range(200):
        try:
            loaded = parsed(mutated(saved, random))
        except InputError:
            refused += 1
        else:
            assert_same(loaded, kind)
    assert 20 < refused < 180


@pytest.mark.parametrize("kind", KINDS)
def test_fuzzed_values_with_a_right_checksum(kind):
    """Such a file may mean another transformation, but must not end in a traceback."""
    random, saved, refused = np.random.default_rng(5), document(kind), 0
    for _ in range(300):
        changed = mutated(saved, random)
        try:
            changed = signed(changed)
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            continue
        try:
            way = parsed(changed).transformation
            way.inverse().apply(way.apply(SOURCE))
        except DatumFitError:
            refused += 1
    assert refused > 10

"""Seeded random files: the right points or a message, never a traceback or another number."""

import random
import re

import numpy as np
import pytest
from point_file_helpers import assert_points, read

from datumfit.core.base.errors import InputError

HEADERS = [
    ("id", "x", "y", "z", "code"),
    ("Pt", "E", "N", "H", "Desc"),
    ("Name", "Easting", "Northing", "Elevation", "Remark"),
    ("Punkt", "Rechtswert", "Hochwert", "Höhe", "Art"),
]
SEEDS = range(4)


def random_file(rng):
    """Text in a random mixture of the forms, with the ids and the points that it holds."""
    delimiter = rng.choice([",", ";", "\t", " ", "aligned"])
    spaced = delimiter in (" ", "aligned")
    mark = rng.choice(".,")
    thousands = rng.choice(
        ["", "", "'", "\xa0", "," if mark == "." else ".", "" if delimiter == " " else " "]
    )
    decimals, size = rng.choice([0, 1, 2, 3, 3, 4]), rng.choice([1e2, 1e3, 1e5, 6e6])
    if delimiter == "," and thousands in ". " and not decimals:
        thousands = ""  # that would be a regular file of other numbers
    centre = [rng.uniform(-size, size), rng.uniform(-size, size), 50]
    named, with_z = rng.random() < 0.75, rng.random() < 0.7
    order = [0, 1, 2, *([3] * with_z), *([4] * (rng.random() < 0.4))]
    if named and not spaced:
        rng.shuffle(order)
    pattern = rng.choice(["{}", "{:03}", "P{}", "1.{}0", "Süd{}", "P{}" if delimiter == " " else "TP {}"])
    ids, points, rows = [], [], [rng.choice(HEADERS)] if named else []
    for number in range(1, rng.randint(2, 9)):
        point = [round(at + rng.uniform(-40, 40), decimals) for at in centre]
        cells = [f"{at:,.{decimals}f}".translate({ord(","): thousands, ord("."): mark}) for at in point]
        if not with_z or (number > 1 and rng.random() < 0.15):
            point[2], cells[2] = np.nan, ""
        ids.append(pattern.format(number))
        points.append(point)
        rows.append([ids[-1], *cells, rng.choice(["nail", "iron pin", "wall, top", ""])])
    lines = [rng.choice(["Control survey", "# exported 2024-03-01", ""])] * (rng.random() < 0.4)
    for row in rows:
        cells = [row[at] for at in order]
        if delimiter == "aligned":
            lines.append(
                "".join(
                    f"{cell:>18}" if at in (1, 2, 3) else f"  {cell:12}" for at, cell in zip(order, cells)
                )
            )
        else:
            lines.append(
                delimiter.join(f'"{cell}"' if delimiter in cell and not spaced else cell for cell in cells)
            )
        lines += [rng.choice(["", "# checked"])] * (rng.random() < 0.1)
    return rng.choice(["\n", "\r\n", "\r"]).join([*lines, ""]), ids, np.array(points)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_mixture_of_forms_is_read_right_or_asked_about(seed):
    rng, right = random.Random(seed), 0
    for _ in range(400):
        text, ids, points = random_file(rng)
        try:
            file = read(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
        except InputError as error:
            assert re.search(r"line \d+.*--[a-z]+", str(error)), text
            continue
        good = [row for row in range(len(ids)) if row not in file.points.faults]
        assert len(file.points.ids) == len(ids), text
        assert [file.points.ids[row] for row in good] == [ids[row] for row in good], text
        np.testing.assert_array_equal(file.points.coordinates[good], points[good], text)
        right += len(good) == len(ids)
    assert right > 280


@pytest.mark.parametrize("seed", SEEDS)
def test_any_angle_is_read_right(seed):
    rng = random.Random(seed)
    forms = ["{s}{d}°{m:02}'{c}\"", "{d}° {m}′ {c}″ {h}", "{h}{d} {m} {c}", "{s}{d}:{m:02}:{c}", "packed"]
    for _ in range(100):
        form, mark, points, lines = rng.choice(forms), rng.choice(".,"), [], ["id;lon;lat"]
        for name in "ABC":
            cells, point = [], []
            for most, letters in ((179, "EW"), (89, "NS")):
                d, m, c = rng.choice([0, rng.randint(0, most)]), rng.randrange(60), rng.randrange(60_000)
                negative = rng.random() < 0.5
                sign = "-" * negative
                cell = form.format(s=sign, d=d, m=m, c=f"{c / 1000:06.3f}", h=letters[negative])
                cells.append(
                    (f"{sign}{d}.{m:02}{c:05}".rstrip("0") if form == "packed" else cell).replace(".", mark)
                )
                point.append((d + m / 60 + c / 3.6e6) * (-1 if negative else 1))
            points.append(point)
            lines.append(";".join([name, *cells]))
        assert_points(read("\n".join(lines), packed_dms=form == "packed"), points, "ABC", 1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slip_in_one_row_changes_no_number(seed):
    """A separator that is lost, doubled or typed for the decimal point, or a stray sign."""
    rng, caught = random.Random(seed), 0
    for _ in range(300):
        delimiter, code = rng.choice(",;\t "), rng.choice([[], ["nail"]])
        points = np.round([[at + rng.uniform(0, 99) for at in (5e5, 4e6, 200)] for _ in range(6)], 3)
        lines = [delimiter.join([f"P{row}", *(f"{at:.3f}" for at in points[row]), *code]) for row in range(6)]
        row = rng.randrange(6)
        at = rng.choice([at for at, sign in enumerate(lines[row]) if sign in (delimiter, ".")])
        slips = [delimiter, ".."] if lines[row][at] == "." else ["", 2 * delimiter, "/", "."]
        lines[row] = lines[row][:at] + rng.choice([*slips, '"', "x"]) + lines[row][at + 1 :]
        text = "\n".join([delimiter.join(["id", "x", "y", "z", "code"][: 4 + len(code)]), *lines])
        found = read(text).points
        assert len(found.ids) == 6 and set(found.faults) <= {row}, text
        points[list(found.faults)] = np.nan
        np.testing.assert_array_equal(found.coordinates, points, text)
        caught += len(found.faults)
    assert caught > 250


@pytest.mark.parametrize("seed", SEEDS)
def test_any_bytes_give_points_or_a_message(seed):
    rng, outcomes = random.Random(seed), set()
    pieces = [*b"\0\n\r\t ,;|\"'#.-+eENSW09=()\xff\xb0"]
    options = [{}, {}, {"columns": "PNEZD"}, {"columns": "z=-"}, {"decimal": "comma"}, {"packed_dms": True}]
    options += [{"skip_rows": 2}, {"delimiter": "space"}, {"columns": "id,x,y,z,n"}, {"columns": "x=E,y=N"}]
    for _ in range(500):
        content = bytearray(random_file(rng)[0].encode(rng.choice(["utf-8", "utf-8", "cp1252", "utf-16"])))
        for _ in range(rng.choice([1, 3, 20])):
            at = rng.randint(0, len(content))
            content[at : at + rng.choice([0, 1, 1, 9])] = rng.choices(pieces, k=rng.randint(0, 2))
        try:
            points = read(bytes(content), rng.choice([None, None, "EPSG:4326"]), **rng.choice(options)).points
        except InputError:
            outcomes.add("message")
            continue
        outcomes.add("points")
        usable = np.isfinite(points.coordinates[:, :2]).all(axis=1)
        assert np.flatnonzero(~usable).tolist() == list(points.faults), content
    assert outcomes == {"message", "points"}

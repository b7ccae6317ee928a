"""Seeded point lists of many kinds, some with trouble far from their start."""

import numpy as np

CODES = (
    "TREE",
    "kerb",
    "",
    "top of bank",
    "12",
    "3.5",
    "-x",
    "=A1",
    "'-q",
    "N",
    "#7",
    "Böschung",
    "a/b",
    "E 5",
)
LINES = (
    *(
        "",
        "   ",
        "# a comment",
        "#7{d}100.5{d}200.5",
        "// x",
        "-----",
        "End of list",
        "{d}{d}{d}",
        "{header}",
    ),
    *(
        "Total{d}{d}",
        "{line}{d}",
        "{line}{d}{d}",
        "{line}{d}7",
        "{line}{d}more words",
        "{line} # why",
        " {line} ",
    ),
    *(
        '{line}{d}"two\nlines"',
        '{line}"',
        "{line}\0",
        "\ufeff{line}",
        "{line}\xa0",
        "{line}e\u0301",
        "\t{line}",
    ),
)
CELLS = (
    *(
        "",
        "-",
        "NaN",
        "abc",
        "1e2",
        "4.01E+05",
        "1,5",
        "1.5",
        "1.2.3",
        "+7",
        "-0",
        "0",
        ".5",
        "5.",
        "-9999",
        "1e400",
    ),
    *(
        "1e16",
        "1 234.5",
        "1,234.5",
        '"12"',
        '"a,b;c"',
        '="007"',
        "1" * 40,
        "12°30'",
        "é",
        "300100",
        "400100.25",
    ),
    *("0.1234567890123456789", "9e9", '""', 'a""b', "Sum", "1-2", "x" * 300),
)


def some_list(seed, centre, spread, count=1600):
    """The bytes of the file, and the options that it needs."""
    rng = np.random.default_rng(seed)

    def one(*choices):
        return choices[rng.integers(len(choices))]

    delimiter = one(",", ",", ";", "\t", " ", " ", "aligned", "|", ", ")
    mark = "." if "," in delimiter else one(".", ".", ",")
    points = centre + rng.uniform(-1, 1, (count, 3)) * spread * one(0.3, 1, 4)
    forms = (
        ("{:.8f}", "{!r}") if spread[0] < 1 else ("{:.3f}", "{:.3f}", "{:.1f}", "{!r}", "{:.7g}", "{:.12e}")
    )
    form = one(*forms)
    columns = {"id": [one("P{}", "{}", "S{}") if not row else "" for row in range(count)]}
    columns["id"] = [columns["id"][0].format(row + 1) for row in range(count)]
    for name, values in zip("xyz", points.T.tolist()):
        columns[name] = [form.format(value).replace(".", mark) for value in values]
    if one(0, 0, 0, 0, 0, 1):
        columns.update(
            {name: [f"0{mark}0{n}" for n in rng.integers(1, 30, count)] for name in ("sx", "sy", "sz")}
        )
    if one(0, 1):
        codes = [one(*CODES) for _ in range(one(1, 2, 4))]
        columns["code"] = [codes[at] for at in rng.integers(len(codes), size=count)]
    if one(0, 0, 0, 1):
        late = one(0, count - 100)
        columns["z"] = [
            z if row > late and row % 7 else one("", "", "-") for row, z in enumerate(columns["z"])
        ]
    if one(0, 0, 0, 0, 0, 0, 0, 1):
        for name in "xyz":
            columns[name][:-200] = [cell.partition(mark)[0] for cell in columns[name][:-200]]
    if one(0, 0, 0, 0, 0, 1):
        columns["id"] = [f'"{name}"' for name in columns["id"]]
    if one(0, 0, 0, 0, 1):
        columns["x"], columns["y"] = columns["y"], columns["x"]
    for name in (*one((), (), ("id",)), *one((), (), (), ("z", "sz"))):
        columns.pop(name, None)
    rows = [list(cells) for cells in zip(*columns.values())]
    for _ in range(one(0, 0, 0, 1, 1)):
        rows[rng.integers(450, count)][rng.integers(len(columns))] = one(*CELLS)
    for _ in range(one(0, 0, 0, 0, 0, 0, 1, 12)):
        row = rows[rng.integers(450, count)]
        del row[max(len(row) - 1, 1) :]
    if one(0, 0, 0, 0, 0, 1) and "z" in columns:
        for row in rows[500::31]:
            row[list(columns).index("z") :] = ["-9999", *row[list(columns).index("z") + 1 :]]
    names = {"id": "Point", "x": one("X", "Easting"), "y": "Y", "z": "Z"} if one(0, 1) else {}
    names["y"] = {"Easting": "Northing", "X": "Y"}.get(names.get("x"), "y")
    rows.insert(0, [names.get(name, name) for name in columns])
    if delimiter == "aligned":
        rows = [[cell.rjust(22) for cell in row] for row in rows]
        delimiter = " "
    header, *lines = (delimiter.join(row) for row in rows)
    if one(0, 0, 1):
        lines = [line.rstrip(delimiter) for line in lines]
    for _ in range(one(0, 0, 0, 1, 2)):
        at = one(rng.integers(450, count), rng.integers(450, count), count - 1)
        lines[at] = one(*LINES).format(d=delimiter, header=header, line=lines[at])
    top = [*one((), (), ("Survey of the north field", ""), ("# EPSG:27700",)), *one((header,), (header,), ())]
    end = one("\n", "\n", "\r\n", "\r\n", "\r")
    text = end.join([*top, *lines]) + one(end, end, "", end * 2, end + "\x1a")
    content = text.encode(one("utf-8", "utf-8", "utf-8-sig", "cp1252"), "replace")
    placed = ",".join(name if name != "code" else "-" for name in columns)
    options = {"columns": placed} if header not in top and one(0, 1, 1) else {}
    return content[: one(*[None] * 8, -rng.integers(2, 20))], options

"""Files as instruments and spreadsheets write them, from points that are known."""

import io
import zipfile
from xml.sax.saxutils import escape, quoteattr

import numpy as np


def some_points(rng, count=6, size=90_000):
    """Ids, and coordinates to the millimetre, some without a height."""
    points = np.round(rng.uniform(-1, 1, (count, 3)) * (size, size, 900), 3)
    points[1:][rng.random(count - 1) < 0.25, 2] = np.nan
    return [f"{'PQ'[row % 2]}{row + 1}" for row in range(count)], points


def _number(value):
    return "" if np.isnan(value) else repr(float(value))


def gsi(ids, points, size=16, unit="0", first=81, missing="dashes", end="\r\n"):
    decimals = {"0": 3, "1": 3, "6": 4, "7": 4, "8": 5}[unit]
    lines = []
    for row, (name, point) in enumerate(zip(ids, points)):
        words = [f"11{row % 9999 + 1:04d}+{name:0>{size}}"]
        for index, value in enumerate(point, first):
            if not np.isnan(value):
                words.append(f"{index}..1{unit}{round(value * 10**decimals):+0{size + 1}d}")
            elif missing == "dashes":
                words.append(f"{index}..1{unit}+{'-----':0>{size}}")
        lines.append("*" * (size == 16) + " ".join(words) + " " + end)
    return "".join(lines).encode()


def landxml(ids, points, head='<Units><Metric linearUnit="meter"/></Units>', encoding="utf-8"):
    body = "".join(
        f"<CgPoint name={quoteattr(name)}>{_number(y)} {_number(x)} {_number(z)}</CgPoint>\n"
        for name, (x, y, z) in zip(ids, points)
    )
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n<!-- <JOBFile> -->\n'
        f'<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2">'
        f"{head}<CgPoints>\n{body}</CgPoints></LandXML>\n"
    ).encode(encoding)


def jobxml(ids, points, degrees=None):
    def part(tag, keys, values):
        cells = "".join(f"<{key}>{_number(value)}</{key}>" for key, value in zip(keys.split(), values))
        return f"<{tag}>{cells}</{tag}>"

    body = "".join(
        f"<Point><Name>{escape(name)}</Name>"
        + ("" if degrees is None else part("WGS84", "Longitude Latitude Height", degrees[row]))
        + part("Grid", "East North Elevation", points[row])
        + "</Point>\n"
        for row, name in enumerate(ids)
    )
    shown = "<DisplaySettings><DistanceUnits>USSurveyFeet</DistanceUnits></DisplaySettings>"
    end = f"<Environment>{shown}</Environment></JOBFile>\n"
    return f"<JOBFile><FieldBook/><Reductions>\n{body}</Reductions>{end}".encode()


def carlson(ids, points, degrees=None, no_plan=(), units="WGS84, Decimal Degrees, Metric"):
    degrees = np.tile([9.5, 48.5, 300.5], (len(ids), 1)) if degrees is None else degrees
    records = []
    for row, (name, (x, y, z), (lon, lat, height)) in enumerate(zip(ids, points, degrees)):
        values = {
            "Lat": lat,
            "Lon": lon,
            "Ellipsoid_Elv": height,
            "Local_X": x,
            "Local_Y": y,
            "Local_Z": np.nan_to_num(z),
            "Use_Horizontal": "No" if name in no_plan else "Yes",
            "Use_Vertical": "No" if np.isnan(z) else "Yes",
            "Description": name,
        }
        cells = "".join(f'<value name="{key}" value="{value}"></value>\n' for key, value in values.items())
        records.append(f'<record id="Point {row + 1}" >\n{cells}</record>\n')
    return (
        '<?xml version="1.0" encoding="us-ascii" ?>\n<carlson_xml version="1.0">\n<table>\n'
        f'<record id="Localization Points" >\n{"".join(records)}'
        f'<value name="Units" value="{units}"></value>\n'
        "</record>\n</table>\n</carlson_xml>\n"
    ).encode()


def rows_of(ids, points):
    cells = [[None if np.isnan(value) else value for value in point] for point in np.asarray(points).tolist()]
    return [["Name", "Easting", "Northing", "Height"], *([name, *point] for name, point in zip(ids, cells))]


def zipped(parts):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def xlsx(hidden=(), **sheets):
    """Written by openpyxl."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods(hidden=(), **sheets):
    """A row or a cell that begins with < is taken as it is."""

    def cell(value):
        if value is None or str(value).startswith("<"):
            return value or "<table:table-cell/>"
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        shown = escape(value) if isinstance(value, str) else round(value)
        return f'<table:table-cell office:value-type="{kind}"><text:p>{shown}</text:p></table:table-cell>'

    def row(cells):
        rest = '<table:table-cell table:number-columns-repeated="16000"/>'
        return (
            cells
            if isinstance(cells, str)
            else f"<table:table-row>{''.join(map(cell, cells))}{rest}</table:table-row>"
        )

    end = '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/></table:table-row>'
    tables = "".join(
        f'<table:table table:name="{name}" table:style-name="{"ta2" if name in hidden else "ta1"}">'
        f"{''.join(map(row, rows))}{end}</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    style = '<style:style style:name="ta2"><style:table-properties table:display="false"/></style:style>'
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{style}</office:automatic-styles>"
        f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


WRITERS = {
    "gsi-8": lambda ids, points: gsi(ids, points, 8),
    "gsi-16": gsi,
    "landxml": landxml,
    "jobxml": jobxml,
    "carlson": carlson,
    "xlsx": lambda ids, points: xlsx(Points=rows_of(ids, points)),
    "ods": lambda ids, points: ods(Points=rows_of(ids, points)),
}

"""Make the tutorial's synthetic data in examples/. Every value follows from the seed and the truths below."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from osgeo import gdal, ogr, osr
from pyproj import Transformer
from scipy.spatial.transform import Rotation

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
# From Gauss–Krüger zone 3 on Bessel's ellipsoid to ETRS89.
OLD_TO_GNSS = (
    "+proj=pipeline +step +inv +proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +step +proj=cart "
    "+ellps=bessel "
    "+step +proj=helmert +x=597.1 +y=71.4 +z=412.1 +rx=0.894 +ry=0.068 +rz=-1.563 +s=7.58 +exact "
    "+convention=position_vector +step +inv +proj=cart +ellps=GRS80"
)
SITE_TURN, SITE_SCALE, SITE_ORIGIN = np.radians(23.4), 0.99962, np.array([511_650.0, 5_402_100.0])
BUILDINGS = [(1030, 2030, 70, 40), (1125, 2030, 45, 85), (1030, 2095, 55, 30)]
ROAD: list[tuple[float, float]] = [(1000, 2010), (1112, 2010), (1112, 2150)]


def write_csv(path: Path, ids: list[str], points: np.ndarray, decimals: int = 3) -> None:
    rows = [f"{name},{x:.{decimals}f},{y:.{decimals}f},{z:.3f}" for name, (x, y, z) in zip(ids, points)]
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(["id,x,y,z", *rows, ""]), encoding="utf-8")


def add_layer(dataset: gdal.Dataset, name: str, epsg: int, shapes: dict[str, str]) -> None:
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    geometries = {key: ogr.CreateGeometryFromWkt(wkt) for key, wkt in shapes.items()}
    layer = dataset.CreateLayer(name, crs, next(iter(geometries.values())).GetGeometryType())
    layer.CreateField(ogr.FieldDefn("name"))
    for key, geometry in geometries.items():
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["name"] = key
        feature.SetGeometry(geometry)
        layer.CreateFeature(feature)


def create(driver: str, path: Path) -> gdal.Dataset:
    path.unlink(missing_ok=True)
    return gdal.GetDriverByName(driver).Create(str(path), 0, 0, 0, gdal.GDT_Unknown)


def vertices(points: np.ndarray | list) -> str:
    return ",".join(" ".join(f"{value:.9f}" for value in point) for point in points)


def old_datum(random: np.random.Generator) -> None:
    """A network with 20 cm of smooth distortion, 1 cm of noise, and one point that has moved by 1.1 m."""
    folder, ids = EXAMPLES / "old-datum", [f"TP{i:02}" for i in range(1, 49)]
    plan = (np.indices((8, 6)).reshape(2, -1).T + random.uniform(-0.35, 0.35, (48, 2))) * 14_000
    true = np.column_stack([plan + np.array([3_455_000, 5_365_000]), random.uniform(250, 800, 48)])
    x, y = plan.T / 24_000
    distortion = np.column_stack([0.2 * np.sin(y + 0.5 * x), 0.2 * np.cos(x - 0.6 * y), 0.08 * np.sin(x + y)])
    old = (true + distortion + random.normal(0, 0.01, true.shape)).round(3)
    old[20, :2] += [0.9, -0.6]
    gnss = np.column_stack(Transformer.from_pipeline(OLD_TO_GNSS).transform(*true.T))
    gnss[:, :2], gnss[:, 2] = gnss[:, :2].round(9), gnss[:, 2].round(3)
    write_csv(folder / "old.csv", ids, old)
    write_csv(folder / "gnss.csv", ids, gnss, 9)
    package = create("GPKG", folder / "old-datum.gpkg")
    for name, epsg, points in (("old_points", 31467, old), ("gnss_points", 4937, gnss)):
        add_layer(
            package, name, epsg, {key: f"POINT Z({vertices([point])})" for key, point in zip(ids, points)}
        )
    routes = {"North line": [5, 10, 17, 22, 29, 34, 41], "South line": [0, 7, 13, 18, 25, 31, 36, 43]}
    lines = {name: f"LINESTRING Z({vertices(old[rows] + [2500, -3000, 0])})" for name, rows in routes.items()}
    add_layer(package, "pipelines", 31467, lines)


def site_to_map(points: np.ndarray) -> np.ndarray:
    turned = Rotation.from_rotvec([0, 0, SITE_TURN]).apply(points - [1000, 2000, 0])
    return turned * [SITE_SCALE, SITE_SCALE, 1] + [*SITE_ORIGIN, 148.35]


def ring(x: float, y: float, width: float, height: float) -> list[tuple[float, float]]:
    return [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]


def site_grid(random: np.random.Generator) -> None:
    """A CAD drawing and its scan, with six marks that were surveyed to 4 mm."""
    folder, ids = EXAMPLES / "site-grid", ["1.1", "1.2", "1.10", "2.1", "2.2", "007"]
    plan = [(1005, 2002), (1185, 2004), (1190, 2140), (1008, 2146), (1105, 2085), (1060, 2082)]
    site = np.column_stack([plan, random.uniform(99, 103, 6)]).round(3)
    survey = site_to_map(site) + random.normal(0, 0.004, site.shape)
    write_csv(folder / "survey.csv", ids, survey)
    rows = [
        f"{name};{y:.3f};{x:.3f};{z:.3f};nail".replace(".", ",").replace(",", ".", "." in name)
        for name, (x, y, z) in zip(ids, site)
    ]
    (folder / "site.txt").write_text(
        "\n".join(["Pt;Northing;Easting;Height;Code", *rows, ""]), encoding="utf-8"
    )
    shapes = [
        f"LINESTRING Z({vertices([(*corner, 100) for corner in line])})"
        for line in [*(ring(*each) for each in BUILDINGS), ROAD]
    ]
    shapes += [f"POINT Z({vertices([point])})" for point in site]
    drawing = create("DXF", folder / "drawing.dxf")
    layer = drawing.CreateLayer("entities")
    for wkt in shapes:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
        layer.CreateFeature(feature)
    scanned_plan(folder, site, survey, random)


def lettering(text: str) -> np.ndarray:
    """As pixels, in glyphs of three by five dots. Each row of a glyph is an octal digit."""
    shapes = [
        "75557",
        "26227",
        "71747",
        "71717",
        "55711",
        "74717",
        "74757",
        "71122",
        "75757",
        "75717",
        "74747",
        "57775",
        "00002",
        "00000",
    ]
    glyphs = dict(zip("0123456789EN. ", shapes))
    dots = [[int(glyphs[sign][row]) & bit for sign in text for bit in (4, 2, 1, 0)] for row in range(5)]
    return np.array(dots, bool).repeat(3, axis=0).repeat(3, axis=1)


def scanned_plan(folder: Path, site: np.ndarray, survey: np.ndarray, random: np.random.Generator) -> None:
    """Four pixels to the metre, on paper that has shrunk by 0.5 % one way."""
    column, row = np.meshgrid(np.arange(880) + 0.5, np.arange(680) + 0.5)
    x, y = 990 + column / 4, 2160 - row / 3.98
    ink = np.zeros(x.shape, np.uint8)
    for left, bottom, width, height in BUILDINGS:
        inside = np.minimum.reduce([x - left, left + width - x, y - bottom, bottom + height - y])
        ink[inside > 0], ink[np.abs(inside) < 0.3] = 1, 2
    for (east, north, _), surveyed in zip(site, survey):
        apart = np.abs(x - east), np.abs(y - north)
        ink[(np.minimum(*apart) < 0.25) & (np.maximum(*apart) < 3)] = 2
        # Beside each cross stand its coordinates, to be typed.
        for line, (letter, value) in enumerate(zip("EN", surveyed)):
            text = lettering(f"{letter} {value:.2f}")
            top = int((2160 - north) * 3.98) + 16 + 18 * line
            left = int((east - 990) * 4) + (-12 if east < 1150 else 12 - text.shape[1])
            ink[top : top + len(text), left : left + text.shape[1]][text] = 2
    image, colours = gdal.GetDriverByName("MEM").Create("", 880, 680), gdal.ColorTable()
    for index, colour in enumerate([(246, 240, 224), (222, 196, 176), (60, 50, 45)]):
        colours.SetColorEntry(index, colour)
    image.GetRasterBand(1).SetColorTable(colours)
    image.WriteRaster(0, 0, 880, 680, ink.tobytes())
    gdal.GetDriverByName("PNG").CreateCopy(str(folder / "plan.png"), image)
    pixels = (site[:, :2] - [990, 2160]) * [4, 3.98] + random.normal(0, 0.25, (6, 2))
    rows = [f"{east:.3f},{north:.3f},{x:.2f},{y:.2f},1" for (east, north, _), (x, y) in zip(survey, pixels)]
    (folder / "plan.points").write_text(
        "\n".join(["#CRS: EPSG:25832", "mapX,mapY,sourceX,sourceY,enable", *rows, ""]), encoding="utf-8"
    )


def laser_scan(random: np.random.Generator) -> None:
    """Ten targets in a scanner's frame, good to 2 mm, of which two were given each other's name."""
    ids = [f"T{i}" for i in range(1, 11)]
    angles, ranges = np.linspace(0, 2 * np.pi, 10, endpoint=False), random.uniform(14, 32, 10)
    scan = np.column_stack([ranges * np.cos(angles), ranges * np.sin(angles), random.uniform(-1.5, 7, 10)])
    survey = Rotation.from_euler("xyz", [0.8, -1.3, 137], degrees=True).apply(scan)
    survey += [511_720, 5_402_210, 250.1]
    scan[[3, 6]] = scan[[6, 3]]
    write_csv(EXAMPLES / "laser-scan" / "scan.csv", ids, scan + random.normal(0, 0.002, scan.shape))
    write_csv(EXAMPLES / "laser-scan" / "survey.csv", ids, survey)


def local_geoid(random: np.random.Generator) -> None:
    """Benchmarks over 40 km, under a geoid with a slope and bumps of 8 cm, and GNSS heights good to 15 mm."""
    folder, ids = EXAMPLES / "local-geoid", [f"BM{i:02}" for i in range(1, 37)]
    x, y = (np.indices((6, 6)).reshape(2, -1).T + random.uniform(-0.4, 0.4, (36, 2))).T * 8
    levels = random.uniform(250, 700, 36).round(3)
    geoid = 47.8 + 0.012 * x - 0.006 * y + 0.08 * (np.sin(x / 8 + 1) + np.cos(y / 9 - x / 25))
    heights = levels + geoid + random.normal(0, 0.015, 36)
    folder.mkdir(exist_ok=True)
    rows = (
        f"{name},{8.8 + a / 73.5:.7f},{48.4 + b / 111.2:.7f},{h:.3f}"
        for name, a, b, h in zip(ids, x, y, heights)
    )
    (folder / "gnss.csv").write_text("\n".join(["id,lon,lat,ellipsoidal height", *rows, ""]))
    rows = (f"{name},{level:.3f}" for name, level in zip(ids, levels))
    (folder / "levels.csv").write_text("\n".join(["id,height", *rows, ""]))


if __name__ == "__main__":
    gdal.UseExceptions()
    for seed, make in enumerate((old_datum, site_grid, laser_scan, local_geoid)):
        make(np.random.default_rng(seed))

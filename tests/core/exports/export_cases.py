"""Fits between awkward systems, for every export to be tried on."""

import struct
from dataclasses import dataclass
from functools import cache

import numpy as np
from pyproj import CRS, Transformer
from synthetic import SHIFT, around, cloud, geocentric, moved, pairs_for, point_set, through_proj

from datumfit.core import fit
from datumfit.core.crs.frames import Frame, to_ellipsoid
from datumfit.core.crs.systems import System
from datumfit.core.results.fit import Fit

EXACT = 1e-5
WITH_OWN_SHIFT = "+proj=tmerc +lon_0=9 +x_0=3500000 +ellps=bessel +towgs84=598,73,418 +type=crs"
# Easting first, under the code of a CRS that has northing first.
MISLABELLED = CRS("EPSG:5677").to_wkt().replace('ID["EPSG",5677]', 'ID["EPSG",31467]').replace(" (E-N)", "")
UNREGISTERED = CRS("EPSG:25832").to_wkt().replace('ID["EPSG",25832]', 'ID["CITY",7]')

# Source, target, longitude, latitude, options.
DATUMS = {
    "northing-first": (31467, 4979, 9, 49, {}),
    "plan-only": (31467, 4258, 9, 49, {"heights": "ignore"}),
    "plan-only-rigid": (31467, 4326, 9, 49, {"heights": "ignore", "model": "translation"}),
    "paris": (27572, 4326, 2, 47, {}),
    "grads": (4807, 2154, 2, 47, {}),
    "to-grads": (2154, 4807, 2, 47, {}),
    "ferro": (31283, 25833, 16, 48, {}),
    "krovak": (5513, 4258, 15, 50, {}),
    "south-west": (2053, 4230, 29, -26, {}),
    "feet": (2263, 26718, -73.5, 40.8, {}),
    "compound": (7405, 4937, -2, 53, {}),
    "own-shift": (WITH_OWN_SHIFT, 4326, 9, 49, {}),
    "odd-codes": (MISLABELLED, UNREGISTERED, 9, 49, {}),
    "to-geocentric": (31467, 4978, 9, 49, {}),
    "geocentric": ("geocentric:bessel", 4978, 9, 49, {}),
    "antimeridian": (4720, 4326, 180, -17, {}),
    "polar": (32661, 4230, 30, 85, {}),
    "affine": (31467, 4326, 9, 49, {"model": "affine12"}),
    "plane-model": (31467, 25832, 9, 49, {"model": "helmert2d"}),
    "same-crs": (32632, 32632, 9, 49, {}),
    "corrected": (31467, 4326, 9, 49, {"correct": True}),
    "corrected-plan-only": (31467, 25832, 9, 49, {"correct": True, "heights": "ignore"}),
}
# The side that is not the site, and options.
SITES = {
    "site-to-gnss": (4326, {"model": "helmert2d"}),
    "site-with-heights": (4979, {"model": "helmert2d", "height_model": "plane"}),
    "site-calibration": (4979, {}),
    "site-calibration-in-feet": (2263, {"source_unit": "us-ft"}),
    "site-calibration-to-krovak": (5513, {}),
    "site-to-grid": (31467, {"model": "affine2d"}),
    "site-to-feet": (2263, {"model": "helmert2d"}),
    "site-to-krovak": (5513, {"model": "affine2d"}),
    "site-to-south-west": (2053, {"model": "helmert2d"}),
    "site-to-paris": (27572, {"model": "helmert2d"}),
    "site-to-grads": (4807, {"model": "helmert2d"}),
    "scan-to-gnss": (4979, {}),
    "scan-to-grid": (31467, {}),
}
# Heights only: the CRS, longitude, latitude and options.
LEVELS = {
    "corrected-heights": (4937, 9, 49, {"correct": True}),
    "heights-in-feet": (2263, -73.5, 40.8, {"target_z_unit": "m"}),
    "heights-in-grads": (4807, 2, 47, {}),
}
OTHERS = ("turned", "plane", "mirrored", "gnss-to-site", "noisy-tilt")
NAMES = (*DATUMS, *SITES, *OTHERS, *LEVELS)


@dataclass
class Case:
    fit: Fit
    #: Among the control, in the source system.
    points: np.ndarray

    def ends(self, inverse=False, flat=False):
        """The transformation, points for it and where they belong. `flat` points have no Z."""
        way = self.fit.transformation
        given = way.apply(self.points) if inverse else self.points
        way = way.inverse() if inverse else way
        given = given[:, :2] if flat and way.input.kind != "geocentric" else given
        return way, given, way.apply(given)


def in_system(crs, degrees):
    system = crs if isinstance(crs, System) else System.of(crs)
    return Frame(system, to_ellipsoid(system)).backward(degrees)


def datum_case(source_crs, target_crs, lon, lat, options, size=0.2):
    random = np.random.default_rng(1)
    systems = [crs if isinstance(crs, System) else System.of(crs) for crs in (source_crs, target_crs)]
    degrees = around(random, lon, lat, 24, size)
    xyz = moved("helmert", SHIFT, geocentric(degrees, systems[0].horizontal))
    if options.get("correct"):
        xyz += 0.3 * np.sin((degrees[:, :2] - (lon, lat)) @ [[1, 0.2, -1], [0.4, 1, 1]] * 2 / size)
    there = through_proj(f"+proj=pipeline +step +inv +proj=cart {systems[1].ellipsoid}", xyz)
    source, target = (point_set(in_system(s, p), crs=s) for s, p in zip(systems, (degrees, there)))
    between = in_system(systems[0], (degrees[:-1] + degrees[1:]) / 2)
    return Case(fit(source, target, **options), np.vstack([source.coordinates, between]))


def _site(name):
    crs, options = SITES[name]
    random = np.random.default_rng(2)
    west, south, east, north = CRS(crs).area_of_use.bounds
    lon, lat = (9, 49) if east - west > 100 else ((west + east) / 2, (south + north) / 2)
    degrees = around(random, lon, lat, 10, 0.01) * (1, 1, 0.1)
    level = through_proj(f"+proj=tmerc +lon_0={lon} +lat_0={lat} +ellps=GRS80", degrees)
    tilt = 40_000 if name.startswith("scan") else 0
    site = moved("helmert", {"tx": 5000, "ty": 2000, "tz": 10, "rx": tilt, "rz": 400_000}, level)
    site *= 3937 / 1200 if "source_unit" in options else 1
    return site, in_system(crs, degrees), crs, options


@cache
def case(name):
    random = np.random.default_rng(3)
    if name in DATUMS:
        return datum_case(*DATUMS[name])
    if name in SITES:
        site, world, crs, options = _site(name)
        return Case(fit(site, world, target_crs=crs, **options), site)
    if name in LEVELS:
        crs, lon, lat, options = LEVELS[name]
        degrees = around(random, lon, lat, 24, 0.2)
        east, north = (degrees[:, :2] - (lon, lat)).T
        points = in_system(crs, degrees)
        levels = degrees[:, 2] - 47 - east + 0.1 * np.sin(9 * north + 5 * east)
        return Case(fit(points, levels, "height", source_crs=crs, **options), points)
    if name == "gnss-to-site":
        site, world, crs, options = _site("site-to-gnss")
        return Case(fit(world, site, source_crs=crs, **options), world)
    if name == "noisy-tilt":
        site = cloud(random, 6, 60) * (1, 1, 0.01) + (1000, 1000, 1500)
        return Case(fit(site, random.normal(site + 4e5 * (np.arange(3) < 2), (0.002, 0.002, 0.01))), site)
    if name == "mirrored":
        site, world, crs, _ = _site("site-to-grid")
        site = site[:, [1, 0, 2]]
        return Case(
            fit(point_set(site, crs=System(mirrored=True)), point_set(world, crs=crs), "helmert2d"), site
        )
    source, target, _ = pairs_for("helmert" if name == "turned" else "helmert2d", random, noise=0.01)
    return Case(fit(source, target), cloud(random, 10, 6e6))


def metres_apart(system, got, wanted):
    """The largest distance, over the columns that `wanted` has."""
    gaps = np.asarray(got)[:, : wanted.shape[1]] - wanted
    assert len(got) == len(wanted) and np.isfinite(gaps).all()
    gaps *= [system.unit, system.unit, system.z_factor][: wanted.shape[1]]
    if system.kind == "geographic":
        gaps[:, 0] = np.sin(gaps[:, 0]) * np.cos(wanted[:, 1] * system.unit)
        gaps[:, :2] *= 6.371e6
    return float(np.linalg.norm(gaps, axis=1).max())


def assert_within(made, way, got, wanted):
    # Radians become metres on a sphere in `metres_apart`, which is up to 0.6 % off.
    assert metres_apart(way.output, got, wanted) < 1.006 * made.largest_difference + EXACT


def padded(points):
    return np.pad(points, ((0, 0), (0, 3 - points.shape[1])))


def proj_string(crs):
    terms = CRS(crs.to_proj4()).to_proj4().split()
    shape = [f"+a={crs.ellipsoid.semi_major_metre!r}", f"+b={crs.ellipsoid.semi_minor_metre!r}"]
    dropped = ("+datum", "+towgs84", "+ellps", "+a=", "+b=", "+rf=")
    return " ".join([term for term in terms if not term.startswith(dropped)] + shape)


def authority_order(crs, points):
    """Swaps x and y where the CRS names northing or latitude first; judged by the names of its axes."""
    first = "" if crs is None else crs.axis_info[0].name.lower()
    swapped = "northing" in first or "latitude" in first
    return points[:, [1, 0, 2][: points.shape[1]]] if swapped else points


def between_crs(source, target, points):
    transformer = Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(transformer.transform(*points.T, errcheck=True))


def write_geoid(path):
    """A GTX grid of undulations near 48 m, over 8° to 10° east and 48° to 50° north."""
    heights = 48 + np.arange(9, dtype=float) / 4
    path.write_bytes(struct.pack(">4d2i", 48, 8, 1, 1, 3, 3) + heights.astype(">f4").tobytes())
    return str(path)

"""Made-up control with known answers. The formulas are written afresh here, so that they check DatumFit's."""

from functools import cache

import numpy as np
from pyproj import CRS, Transformer
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from datumfit.core.control.points import PointSet
from datumfit.core.crs.systems import System

ARCSECOND = np.pi / 648_000
SPATIAL = (
    "translation",
    "rigid",
    "helmert",
    "bursa-wolf",
    "bursa-wolf-linear",
    "molodensky-badekas",
    "affine9",
    "affine12",
)
PLANE = ("translation2d", "rigid2d", "helmert2d", "affine2d")
MODELS = SPATIAL + PLANE
FORMS = [(c, order) for c in ("position-vector", "coordinate-frame") for order in ("xyz", "zyx")]
SWAP = [1, 0, 2]
UTM = "+proj=utm +zone=32 +ellps=GRS80"
SHIFT = {"tx": 120.5, "ty": -87.25, "tz": 310.0, "rx": 1.5, "ry": -2.25, "rz": 4.0, "scale_ppm": 6.5}


def dimension(model):
    return 2 if model in PLANE else 3


def cloud(random, count, size=100.0, columns=3):
    return random.uniform(-size, size, (count, columns))


def random_rotation(random):
    return Rotation.from_quat(random.normal(size=4)).as_matrix()


def rotation_of(angles, convention="position-vector", order="zyx"):
    radians = np.array(angles) * ARCSECOND * (1 if convention == "position-vector" else -1)
    return Rotation.from_euler(order, radians if order == "xyz" else radians[::-1]).as_matrix()


def matrix_of(model, p, convention="position-vector", order="zyx"):
    size, scale = dimension(model), 1 + p.get("scale_ppm", 0) * 1e-6
    if model in ("affine12", "affine2d"):
        return np.array([[p[f"a{i + 1}{j + 1}"] for j in range(size)] for i in range(size)])
    if size == 2:
        return scale * rotation_of([0, 0, p.get("rotation", 0)])[:2, :2]
    angles = np.array([p.get(name, 0) for name in ("rx", "ry", "rz")])
    if model.startswith("bursa-wolf"):
        x, y, z = angles * ARCSECOND * (1 if convention == "position-vector" else -1)
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        return scale * np.eye(3) + cross * (scale if model == "bursa-wolf" else 1)
    scales = np.array([1 + p.get(f"scale_{axis}_ppm", 0) * 1e-6 for axis in "xyz"])
    return scale * scales[:, None] * rotation_of(angles, convention, order)


def moved(model, p, points, convention="position-vector", order="zyx", pivot=0.0):
    shift = [p[name] for name in ("tx", "ty", "tz")[: dimension(model)]]
    return (points - pivot) @ matrix_of(model, p, convention, order).T + pivot + shift


def random_parameters(model, random):
    """Any rotation and a scale of 0.5 to 2, except where the formula is meant for small ones."""
    size = dimension(model)
    p = dict(zip(("tx", "ty", "tz"), random.uniform(-500, 500, size)))
    if model in ("affine12", "affine2d"):
        matrix = np.eye(size) + random.uniform(-0.3, 0.3, (size, size))
        return {**p, **{f"a{i + 1}{j + 1}": value for (i, j), value in np.ndenumerate(matrix)}}
    if model.startswith("translation"):
        return p
    if model.startswith("bursa-wolf"):
        return {**p, **dict(zip(("rx", "ry", "rz", "scale_ppm"), random.uniform(-60, 60, 4)))}
    limits = {"rotation": 170} if size == 2 else {"rx": 170, "ry": 80, "rz": 170}
    p.update({name: 3600 * random.uniform(-limit, limit) for name, limit in limits.items()})
    if model == "affine9":
        p.update({f"scale_{axis}_ppm": random.uniform(-5e5, 1e6) for axis in "xyz"})
    elif not model.startswith("rigid"):
        p["scale_ppm"] = random.uniform(-5e5, 1e6)
    return p


def pairs_for(model, random, count=12, noise=0.0):
    """Source, target and the true parameters."""
    p = random_parameters(model, random)
    source = cloud(random, count, columns=dimension(model)) + 300
    return source, moved(model, p, source) + noise * random.normal(size=source.shape), p


def minimise(residuals, start, fixed=()):
    """The parameters that minimise Σ residuals(p)², by SciPy with numerical derivatives, and that sum."""
    fixed = dict(fixed)
    names = [name for name in start if name not in fixed]
    # One unit of each moves a point by roughly a metre.
    units = np.array([{"t": 1, "r": 2e3, "s": 1e4, "a": 1e-2}[name[0]] for name in names])

    def values(x):
        return {**{n: start[n] + d for n, d in zip(names, x * units)}, **fixed}

    result = least_squares(
        lambda x: np.ravel(residuals(values(x))),
        np.zeros(len(names)),
        jac="3-point",
        xtol=1e-15,
        ftol=1e-15,
        gtol=1e-15,
    )
    return values(result.x), 2 * result.cost


def apart(first, second):
    """The largest distance between corresponding points."""
    return float(np.linalg.norm(np.asarray(first) - np.asarray(second), axis=-1).max())


def through_proj(pipeline, points):
    points = np.asarray(points, float)
    return np.column_stack(Transformer.from_pipeline(pipeline).transform(*points.T, errcheck=True))


@cache
def _ellipsoid(crs):
    return CRS(crs).ellipsoid


def geocentric(degrees, crs="EPSG:4326"):
    """Longitude from Greenwich, latitude and height to X, Y, Z on the ellipsoid of a CRS."""
    shape = _ellipsoid(crs)
    a, e2 = shape.semi_major_metre, 1 - (shape.semi_minor_metre / shape.semi_major_metre) ** 2
    lon, lat, height = np.radians(degrees[:, 0]), np.radians(degrees[:, 1]), degrees[:, 2]
    normal = a / np.sqrt(1 - e2 * np.sin(lat) ** 2)
    across = (normal + height) * np.cos(lat)
    up = (normal * (1 - e2) + height) * np.sin(lat)
    return np.column_stack([across * np.cos(lon), across * np.sin(lon), up])


def on_wgs84(xyz):
    return through_proj("+proj=pipeline +step +inv +proj=cart +ellps=WGS84", xyz)


def local_axes(degrees):
    """(n, 3, 3) with rows east, north and up, from small steps on the ellipsoid."""
    steps = [geocentric(degrees + step) - geocentric(degrees - step) for step in np.diag([1e-3, 1e-3, 100])]
    axes = np.stack(steps, axis=1)
    return axes / np.linalg.norm(axes, axis=2, keepdims=True)


def around(random, lon, lat, count=10, size=0.5):
    """Longitude, latitude and height of points near a place."""
    return np.column_stack(
        [cloud(random, count, size, 2) + np.array([lon, lat]), random.uniform(0, 900, count)]
    )


def datum_pairs(random, count=12, size=0.5):
    """Points on Bessel's ellipsoid (EPSG:4314), and on WGS 84 after `SHIFT`."""
    source = around(random, 9.0, 49.0, count, size)
    return source, on_wgs84(moved("helmert", SHIFT, geocentric(source, "EPSG:4314")))


def point_set(coordinates, ids=None, crs=None, name="the points", **fields):
    coordinates = np.array(coordinates, float)
    if coordinates.shape[1] == 2:
        coordinates = np.column_stack([coordinates, np.full(len(coordinates), np.nan)])
    ids = [str(row + 1) for row in range(len(coordinates))] if ids is None else list(ids)
    system = crs if isinstance(crs, System) else System.of(crs)
    return PointSet(ids, coordinates, system, name=name, **fields)


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def noisy(model, count=12, seed=1):
    return pairs_for(model, np.random.default_rng(seed), count, noise=0.01)[:2]


def site(relief=0.1, count=8):
    random = np.random.default_rng(1)
    source = cloud(random, count, 300) * [1, 1, relief] + [1000, 2000, 100]
    return source, source + np.array([500_000, 5_400_000, 200]) + random.normal(0, 0.01, source.shape)

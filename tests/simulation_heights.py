"""Made-up GNSS/levelling networks, which put the model `height` to the test beside SciPy's thin-plate spline.

Run this file for the figures that docs/heights.md gives; the tests run a few networks.
"""

import struct
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import Proj, Transformer

from datumfit.core import fit

UTM = Proj("+proj=utm +zone=32 +ellps=GRS80")
CENTRE = np.array([500_000.0, 5_400_000.0])
SMOOTHINGS = (1, 10, 30, 100, 300, 1e3, 3e3, 1e4, 1e5)


def waves(random, wavelength, size, count=12):
    """A smooth random surface of rms `size`, over metres on the grid."""
    numbers = (
        np.exp(1j * random.uniform(0, 7, count)) * 2 * np.pi / wavelength / random.uniform(0.6, 1.8, count)
    )
    phases = random.uniform(0, 7, count)
    matrix = np.array([numbers.real, numbers.imag])
    return lambda plan: size * (2 / count) ** 0.5 * np.cos((plan - CENTRE) @ matrix + phases).sum(axis=1)


def write_geoid(path, step=1 / 24, west=6.5, south=47.0, size=(85, 121), holes=False):
    """A GTX with a metre of relief, and bumps of a decimetre that no network of benchmarks could follow."""
    lat, lon = np.indices(size) * step + np.array([south, west])[:, None, None]
    plan, random = np.column_stack(UTM(lon.ravel(), lat.ravel())), np.random.default_rng(22)
    values = 48 + waves(random, 300_000, 1.0)(plan) + waves(random, 25_000, 0.1)(plan)
    values[holes * (lon.ravel() + lat.ravel() > 59.9)] = -88.8888
    path.write_bytes(struct.pack(">4d2i", south, west, step, step, *size) + values.astype(">f4").tobytes())
    return path


def subtracted(grid, degrees):
    """The heights of (n, 3) points once PROJ has taken the grid off."""
    return Transformer.from_pipeline(f'+proj=vgridshift +grids="{grid}"').transform(*degrees.T)[2]


class Network(NamedTuple):
    #: Longitude, latitude and the measured ellipsoidal height of the benchmarks, and their levelled heights.
    gnss: np.ndarray
    levels: np.ndarray
    #: The same of new points, without noise.
    new: np.ndarray
    true: np.ndarray

    def fitted(self, **options):
        return fit(self.gnss, self.levels, "height", source_crs=4937, **options)

    def rms(self, heights):
        return float(np.sqrt(np.mean((heights - self.true) ** 2)))

    def error(self, result):
        return self.rms(result.transformation.apply(self.new)[:, 2])

    def spline_error(self, geoid, smoothing=0.0):
        from scipy.interpolate import Rbf

        before, after = (subtracted(geoid, each) if geoid else each[:, 2] for each in (self.gnss, self.new))
        known, new = ((np.column_stack(UTM(*each.T[:2])) - CENTRE) / 1000 for each in (self.gnss, self.new))
        try:
            from scipy.interpolate import RBFInterpolator
        except ImportError:
            return self.rms(after + Rbf(*known.T, self.levels - before, function="thin_plate")(*new.T))
        return self.rms(after + RBFInterpolator(known, self.levels - before, smoothing=smoothing)(new))


def network(seed, geoid, count=75, size=200_000, noise=0.02, error=0.04):
    """The geoid model is off by an offset, a tilt, and smooth errors 80 to 250 km long."""
    random = np.random.default_rng([23, seed])
    plan = CENTRE + size * np.vstack(
        [random.uniform(-0.5, 0.5, (count, 2)), random.uniform(-0.4, 0.4, (400, 2))]
    )
    wrong = (
        0.3
        + (plan - CENTRE) @ random.normal(0, 3e-7, 2)
        + waves(random, random.uniform(8e4, 25e4), error)(plan)
    )
    points = np.column_stack([*UTM(*plan.T, inverse=True), random.uniform(150, 900, len(plan))])
    levels = subtracted(geoid, points) - wrong
    points[:count, 2] += random.normal(0, noise, count)
    return Network(points[:count], levels[:count], points[count:], levels[count:])


def main(count):
    with tempfile.TemporaryDirectory() as folder:
        geoid = write_geoid(Path(folder, "geoid.gtx"))
        for grid in (geoid, None):
            rows, good = [], 0
            for job in (network(seed, geoid) for seed in range(count)):
                result = job.fitted(target_geoid=grid, correct=True)
                tuned = min(job.spline_error(grid, smoothing) for smoothing in SMOOTHINGS)
                rows.append(
                    (job.error(result), job.spline_error(grid), tuned, result.verdict.expected.vertical)
                )
                good += result.verdict.level == "good"
            ours, spline, tuned, stated = np.array(rows).T
            means = ", ".join(
                f"{1000 * np.sqrt(np.mean(each**2)):.1f}" for each in (ours, spline, tuned, stated)
            )
            print(
                f"geoid {bool(grid)}: rms of ours, the spline, the best-smoothed spline, stated: {means} mm"
            )
            print(f"  better than the spline in {np.sum(ours <= spline)} of {count}; good in {good}")
        for size in (3, 4, 6, 10):
            jobs = [network(seed, geoid, size, 2000, error=0.0) for seed in range(5 * count)]
            results = [job.fitted(target_geoid=geoid) for job in jobs]
            good = np.array([each.verdict.level == "good" for each in results])
            stated = np.array([each.verdict.expected.vertical or np.inf for each in results])
            beyond = np.hypot([job.error(each) for job, each in zip(jobs, results)], 0.02) > 2 * stated
            wrong = (good & beyond).mean()
            print(f"{size} on a site: good {good.mean():.1%}, good yet over twice as far {wrong:.1%}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)

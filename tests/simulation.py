"""Made-up jobs with a known truth, which put the default model and the verdict to the test.

The truth is built from PROJ and plain formulas, not from DatumFit's models. Run this file for the full
figures that docs/statistics.md gives; the tests run a few jobs of each kind.
"""

import sys
from functools import cache
from typing import NamedTuple

import numpy as np
from pyproj import Proj

from datumfit.core import fit

LAYOUTS = ("ring", "scattered", "corners", "road", "marks")
UTM = Proj("+proj=utm +zone=32 +ellps=GRS80")


class Job(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    options: dict
    #: New points, where they belong, and the metres in a unit of each target axis.
    new: np.ndarray
    truth: np.ndarray
    metres: tuple = (1.0, 1.0, 1.0)
    #: The standard deviations of a coordinate in plan and in height.
    noise: tuple = (0.0, 0.0)

    def fitted(self, **more):
        return fit(self.source, self.target, **self.options, **more)

    def misses(self, result):
        """In metres at each new point: in plan, and in height."""
        apart = (result.transformation.apply(self.new) - self.truth) * self.metres
        return np.hypot(apart[:, 0], apart[:, 1]), np.abs(apart[:, 2])


def layout(random, kind, count):
    """Within ±1."""
    if kind == "ring":
        angles = (np.arange(count) + random.uniform(-0.3, 0.3, count)) * 2 * np.pi / count
        return random.uniform(0.7, 1, (count, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    if kind == "road":
        along = np.linspace(-1, 1, count) + random.uniform(-0.3, 0.3, count) / count
        return np.column_stack([along, random.uniform(0.01, 0.05) * (-1) ** np.arange(count)])
    points = random.uniform(-1, 1, (count, 2))
    if kind != "scattered":
        points[:4] = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * random.uniform(0.8, 1, (4, 2))
    if kind == "marks":
        points[4:] = points[np.arange(count - 4) % 4] + random.normal(0, 0.01, (count - 4, 2))
    return points


def inside(random, points, count):
    """Places within the points' outline."""
    corners = np.array([random.choice(len(points), 3, replace=False) for _ in range(count)])
    return np.einsum("nk,nkc->nc", random.dirichlet(np.ones(3), count), points[corners])


def site_job(seed, count=None, kind=None):
    """A ground grid with levelled heights, against GNSS or UTM, in either direction."""
    random = np.random.default_rng([14, seed])
    count = count or random.choice([4, 4, 5, 5, 6, 7, 8, 10, 12, 20])
    radius, altitude = 10 ** random.uniform(1.5, 3.5), random.choice([5, 150, 400, 1500, 3000, 4500])
    plan = radius * layout(random, kind or random.choice(LAYOUTS), count)
    plan = np.vstack([plan, inside(random, plan, 12)])
    heights = altitude + random.choice([0.002, 0.02, 0.1]) * min(radius, 500) * random.normal(size=len(plan))
    # New points reach from a shaft's foot to a mast's top, and some are drawn at Z = 0.
    heights[count:] += random.uniform(-300, 100, 12)
    heights[-3:] = 0.0
    lon, lat = random.uniform(7, 11), random.uniform(35, 65)
    ground = Proj(f"+proj=sterea +lat_0={lat} +lon_0={lon} +k_0={1 + altitude / 6.38e6} +ellps=GRS80")
    geoid = random.uniform(-50, 50) + plan @ random.normal(0, 20e-6, 2)
    world = np.column_stack([*ground(*plan.T, inverse=True), heights + geoid])
    turn = np.exp(1j * random.uniform(-np.pi, np.pi)) * (plan[:, 0] + 1j * plan[:, 1])
    site = np.column_stack([turn.real + 5000, turn.imag + 8000, heights])
    crs, metres = "EPSG:4937", (111_400 * np.cos(np.radians(lat)), 111_200, 1.0)
    if random.random() < 0.5:
        world[:, :2], crs, metres = np.column_stack(UTM(*world[:, :2].T)), "EPSG:25832", (1.0, 1.0, 1.0)
    noise = random.choice([0.002, 0.005, 0.01, 0.02]) * np.array([1, random.choice([1, 2, 3])])
    measured = world[:count] + random.normal(size=(count, 3)) * noise[[0, 0, 1]] / metres
    if random.random() < 0.5:
        return Job(site[:count], measured, {"target_crs": crs}, site[count:], world[count:], metres, noise)
    return Job(measured, site[:count], {"source_crs": crs}, world[count:], site[count:], noise=noise)


class Outcome(NamedTuple):
    #: No new point is off by more than four times the error of a measured one.
    right: bool
    good: bool
    #: Some new point is off by more than four times the stated error.
    beyond: bool


def outcome(job, **options):
    result = job.fitted(**options)
    worst = np.array([misses.max() for misses in job.misses(result)])
    stated = np.array([np.inf if error is None else error for error in result.verdict.expected])
    right = (worst <= 4 * np.multiply(job.noise, (2**0.5, 1))).all()
    return Outcome(right, result.verdict.level == "good", (worst > 4 * stated).any())


def site_shares(seeds, **options):
    """Right, good, and good yet wrong."""
    right, good, beyond = np.array([outcome(site_job(seed), **options) for seed in seeds]).T
    return right.mean(), good.mean(), (good & beyond).mean()


def gnss_set(seed, count=12, blunder=(0.0, 0.0), relief=0.02):
    """Errors of 10, 10 and 30 mm, and a blunder in the first point's plan or height."""
    random = np.random.default_rng([15, seed])
    source = random.uniform(-500, 500, (count, 3)) * [1, 1, relief] + [5000, 8000, 300]
    target = source + [500_000, 5_400_000, 47] + random.normal(size=(count, 3)) * [0.01, 0.01, 0.03]
    angle = random.uniform(0, 2 * np.pi)
    target[0] += [blunder[0] * np.cos(angle), blunder[0] * np.sin(angle), blunder[1]]
    return source, target


def flagged_share(seeds, model="site", blunder=(0.0, 0.0), **shape):
    """Of clean sets, those with any point flagged; else those in which the blunder is."""
    flags = [fit(*gnss_set(seed, blunder=blunder, **shape), model).outliers for seed in seeds]
    return np.mean([each[0] if any(blunder) else each.any() for each in flags])


def distortion(random, wavelength, size, waves=30):
    """A smooth random shift in plan, of rms `size`."""
    numbers = random.normal(0, 2 * np.pi / wavelength, (2, waves, 2))
    phases = random.uniform(0, 2 * np.pi, (2, waves))
    return (
        lambda plan: size / waves**0.5 * np.cos(plan @ numbers.transpose(0, 2, 1) + phases[:, None]).sum(2).T
    )


def village_job(seed, villages=8, each=6):
    """An old network over 30 km, with control in villages only."""
    random = np.random.default_rng([16, seed])
    centres = random.uniform(-15_000, 15_000, (villages, 2))
    plan = np.repeat(centres, each, axis=0) + random.normal(0, 200, (villages * each, 2))
    plan = np.vstack([plan, _evenly_inside(random, centres)])
    shifts = distortion(random, random.choice([20_000, 40_000, 80_000]), 0.25)(plan)
    source, target = (np.column_stack([xy, np.full(len(plan), np.nan)]) for xy in (plan, plan + shifts + 100))
    count = villages * each
    measured = target[:count] + random.normal(0, 0.01, (count, 3))
    return Job(source[:count], measured, {}, source[count:], target[count:])


def _evenly_inside(random, points):
    from scipy.spatial import Delaunay

    places = random.uniform(points.min(axis=0), points.max(axis=0), (600, 2))
    return places[Delaunay(points).find_simplex(places) >= 0]


@cache
def village_ratio(seed, correct):
    """The stated error over the true rms between the villages."""
    job = village_job(seed)
    result = job.fitted(correct=correct)
    return result.verdict.expected.horizontal / np.sqrt(np.mean(job.misses(result)[0] ** 2))


def main(count):
    for model in ("auto", "helmert"):
        right, good, wrong = site_shares(range(count), model=model)
        print(f"{count} site jobs, {model}: right {right:.1%}, good {good:.1%}, good yet wrong {wrong:.1%}")
    for model in ("site", "helmert"):
        clean = [f"{flagged_share(range(count), model, count=size):.1%}" for size in (5, 8, 12, 30)]
        found = [f"{flagged_share(range(count), model, size):.1%}" for size in ((0.12, 0), (0, 0.3))]
        print(f"{count} sets, {model}: of 5, 8, 12, 30 clean points flagged {clean}; blunders found {found}")
    for correct in (True, False):
        ratios = np.array([village_ratio(seed, correct) for seed in range(count // 10)])
        within = np.mean((ratios > 0.5) & (ratios < 2))
        print(
            f"{len(ratios)} village jobs, correct={correct}: stated over true is {np.median(ratios):.2f} at "
            f"the median, within a factor of two in {within:.0%}, under half in {np.mean(ratios <= 0.5):.0%}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 2000)

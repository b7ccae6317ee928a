"""Points in EPSG's own systems, and in site grids, which put `identify` to the test.

The truth is PROJ's own choice of transformation. Run this file for the figures that docs/identify.md gives.
"""

import sys
import time
import warnings
from functools import cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError

from datumfit.core import identify


def job(code, seed=0, count=8, size=0.05, noise=0.02, known=4326, at=None):
    """Points of this CRS, with x east, and their partners in the known one."""
    random, area = np.random.default_rng([20, seed]), CRS(code).area_of_use
    west, south, width = area.west, area.south, (area.east - area.west) % 360 or 360
    shares = random.uniform(0.3, 0.7, 2)
    centre = at or ((west + shares[0] * width + 180) % 360 - 180, south + shares[1] * (area.north - south))
    lon, lat = (centre + random.uniform(-size, size, (count, 2))).T
    own, partners = (
        np.column_stack(Transformer.from_crs(4326, each, always_xy=True).transform(lon, lat))
        for each in (code, known)
    )
    if not CRS(code).is_geographic:
        own += random.normal(0, noise, own.shape) / CRS(code).axis_info[0].unit_conversion_factor
    return own, partners


def site_grid(seed):
    """Near a false origin, or with the numbers of the map grid that it was turned and scaled from."""
    random = np.random.default_rng([21, seed])
    code = _codes()[random.integers(len(_codes()))]
    grid, partners = job(code, seed, int(random.integers(3, 12)), 10 ** random.uniform(-3, -1.5), noise=0.01)
    plan = grid @ [1, 1j]
    centre = plan.mean()
    origin = centre if seed % 2 else random.choice([0, 1000 + 1000j, 5000 + 1000j, 1e5 + 5e4j])
    turn = random.choice([-1, 1]) * 10 ** random.uniform(-2, 0.4)
    site = origin + (plan - centre) * np.exp(1j * turn) * (1 + random.normal(0, 2e-4))
    return np.column_stack([site.real, site.imag]), partners


@cache
def _codes():
    return [int(each.code) for each in query_crs_info("EPSG", [PJType.PROJECTED_CRS])]


def main(count):
    outcomes, seconds = {}, []
    for seed, code in enumerate(np.random.default_rng(0).choice(_codes(), count, replace=False).tolist()):
        try:
            own, partners = job(code, seed)
        except ProjError:
            continue
        if not np.isfinite(own).all():
            continue
        start = time.perf_counter()
        found = identify(own[:, ::-1] if seed % 2 else own, partners, target_crs=4326).crs
        seconds.append(time.perf_counter() - start)
        best = [each.code for each in found if each.tied or each is found[0]]
        said = "first or tied" if f"EPSG:{code}" in best else "another" if found else "none"
        outcomes.setdefault(said, []).append(code)
    print({said: len(codes) if len(codes) > 30 else codes for said, codes in outcomes.items()})
    print(f"seconds: median {np.median(seconds):.2f}, longest {max(seconds):.2f}")
    named = []
    for seed in range(count // 2):
        try:
            site, partners = site_grid(seed)
        except ProjError:
            continue
        if np.isfinite(site).all():
            named.append(bool(identify(site, partners, target_crs=4326).crs))
    print(f"{len(named)} site grids, of which {sum(named)} were given a system")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(int(sys.argv[1]) if sys.argv[1:] else 400)

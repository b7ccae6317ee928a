"""Fitting, without QGIS."""

from __future__ import annotations

from functools import partial
from typing import Callable

import numpy as np
from scipy.spatial.transform import Rotation
from timing import race, report

from datumfit.core import fit
from datumfit.core.estimation.methods import triples


def pairs(count: int) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(0)
    source = random.uniform(-5e4, 5e4, (count, 3)) + np.array([4.1e6, 6.8e5, 4.8e6])
    return source, Rotation.from_rotvec([0.3, -0.2, 1]).apply(source) * 1.00002 + random.normal(
        100, 0.02, (count, 3)
    )


def parameters() -> None:
    from skimage.transform import estimate_transform

    source, target = pairs(1_000_000)
    rivals = {
        "ours": lambda: fit(source, target).transformation.affine,
        "theirs": lambda: estimate_transform("similarity", source, target),
    }
    np.testing.assert_allclose(rivals["ours"]().matrix, rivals["theirs"]().params[:3, :3], atol=1e-10)
    ours, theirs = race(rivals, 9).values()
    report("Helmert from 1,000,000 pairs", ours, "scikit-image", theirs, 0.5)


def _with_statistics(source: np.ndarray, target: np.ndarray) -> object:
    result = fit(source, target)
    return result.std, result.tests, result.leave_one_out, result.rms, result.warnings


def scaling() -> None:
    large, small = race(
        {str(count): partial(_with_statistics, *pairs(count)) for count in (1_000_000, 100_000)}
    ).values()
    report("Fit with statistics, 1,000,000 pairs", large, "100,000 pairs", small, 12)


def _one_by_one(model: str, source: np.ndarray, target: np.ndarray) -> None:
    """Only the triples' solutions, without combining them."""
    solve = triples.nine_parameters if model == "affine9" else triples.seven_parameters
    source, target = source - source.mean(axis=0), target - target.mean(axis=0)
    for triple in triples.choose_triples(len(source)):
        solve(source, target, triple[None])


def gauss_jacobi() -> None:
    source, target = pairs(40)
    for model in ("helmert", "affine9"):
        rivals: dict[str, Callable[[], object]] = {
            "ours": partial(fit, source, target, model, "gauss-jacobi"),
            "loop": partial(_one_by_one, model, source, target),
        }
        ours, theirs = race(rivals, 3).values()
        report(f"Gauss–Jacobi, 40 points, {model}", ours, "a loop over the triples", theirs, 0.05)

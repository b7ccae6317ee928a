"""The covariance of a height surface, by maximum likelihood.

Benchmarks are few and about as noisy as the surface is rough. Leave-one-out errors then favour a covariance
by chance, where the likelihood hears all pairs of points.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from .collocation import KERNELS, Covariance, Field

# As shares of the control's diameter; and noise variance over signal variance.
LENGTHS = (0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0, 3.0)
NOISES = tuple(float(f"{step}e{power}") for power in range(-7, 2) for step in (1, 2, 5))
# Beyond this many points, leave-one-out errors do as well and are quicker.
MOST_POINTS = 300


def likeliest(field: Field, diameter: float) -> tuple[Covariance, list[Covariance]]:
    """As `Field.tune`, for a field of one component."""
    count = len(field)
    if count > MOST_POINTS or not field.values.any():
        return field.tune(diameter)
    # Scaled to equal noise, so that one decomposition serves all its levels.
    scales = field.variances**-0.5
    distances = np.linalg.norm(field.places[:, None] - field.places, axis=2)
    candidates, whole, without = [], [], []
    for kernel, share in product((*KERNELS, "matern-5/2"), LENGTHS):
        shape = Covariance(kernel, share * diameter, 0.0)
        powers, modes = np.linalg.eigh(shape(distances) * np.outer(scales, scales))
        spectra = np.maximum(powers, 0.0) + np.array(NOISES)[:, None]
        parts = (field.values[:, 0] * scales) @ modes
        costs, volumes = (parts**2 / spectra).sum(axis=1), np.log(spectra).sum(axis=1)
        # −2 log L, with the signal's variance at its own best; and the same without each point.
        whole.append(count * np.log(costs) + volumes)
        precisions, pulls = 1 / spectra @ np.square(modes).T, parts / spectra @ modes.T
        rest = np.maximum(costs[:, None] - pulls**2 / precisions, 1e-12 * costs[:, None])
        without.append((count - 1) * np.log(rest) + volumes[:, None] + np.log(precisions))
        candidates += [Covariance(kernel, shape.length, noise) for noise in NOISES]
    best = candidates[int(np.concatenate(whole).argmin())]
    return best, [candidates[choice] for choice in np.vstack(without).argmin(axis=0)]

"""The default method: the rigorous adjustment, which the robust fit and the correction use too."""

from __future__ import annotations

from ...base.text import tr
from ..least_squares import estimate
from .base import Method

LEAST_SQUARES = Method(
    "least-squares",
    tr("Rigorous for every model, with any weights, errors on both sides and fixed parameters."),
    models=None,
    estimate=estimate,
    weights="any",
    labels={"hold": tr("Heights held at this multiple of the plan error")},
)

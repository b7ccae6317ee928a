"""The models and methods. The dock, the toolbox, the command and the docs all read these lists.

Processing models store a choice by its position, so new entries go at the end.
"""

from __future__ import annotations

from .methods import gauss_jacobi, horn, least_squares, palancz, papp, ruffhead, sanso, zavoti
from .models import affine9, plane, spatial

MODELS = {
    model.name: model
    for model in (
        spatial.TRANSLATION,
        spatial.RIGID,
        spatial.HELMERT,
        spatial.BURSA_WOLF,
        spatial.BURSA_WOLF_LINEAR,
        spatial.MOLODENSKY_BADEKAS,
        affine9.AFFINE9,
        spatial.AFFINE12,
        plane.TRANSLATION2D,
        plane.RIGID2D,
        plane.HELMERT2D,
        plane.AFFINE2D,
    )
}

METHODS = {
    method.name: method
    for method in (
        least_squares.LEAST_SQUARES,
        horn.HORN,
        zavoti.ZAVOTI_1,
        zavoti.ZAVOTI_2,
        zavoti.ZAVOTI_3,
        sanso.SANSO,
        ruffhead.RUFFHEAD,
        papp.PAPP,
        gauss_jacobi.GAUSS_JACOBI,
        palancz.PALANCZ,
    )
}

MODEL_CHOICES = ("auto", *MODELS)
METHOD_CHOICES = tuple(METHODS)


def methods_for(model: str) -> list[str]:
    return [name for name, method in METHODS.items() if method.estimates(model)]

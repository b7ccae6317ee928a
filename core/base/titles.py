"""What people call each model and method. Apart from them, so that QGIS can list them without NumPy."""

from __future__ import annotations

from .text import tr


def model_titles() -> dict[str, str]:
    return {
        "translation": tr("Shift, 3 parameters"),
        "rigid": tr("Shift and rotation, 6 parameters"),
        "helmert": tr("Helmert, 7 parameters"),
        "bursa-wolf": tr("Bursa–Wolf, 7 parameters"),
        "bursa-wolf-linear": tr("Linear Bursa–Wolf, 7 parameters"),
        "molodensky-badekas": tr("Molodensky–Badekas, 7 parameters"),
        "affine9": tr("Affine, 9 parameters"),
        "affine12": tr("Affine, 12 parameters"),
        "translation2d": tr("2D shift, 2 parameters"),
        "rigid2d": tr("2D shift and rotation, 3 parameters"),
        "helmert2d": tr("2D Helmert, 4 parameters"),
        "affine2d": tr("2D affine, 6 parameters"),
        "site": tr("Site calibration"),
    }


def method_titles() -> dict[str, str]:
    return {
        "least-squares": tr("Least squares"),
        "horn": tr("Horn"),
        "zavoti-1": tr("Závoti I"),
        "zavoti-2": tr("Závoti II"),
        "zavoti-3": tr("Závoti III"),
        "sanso": tr("Sansò"),
        "ruffhead": tr("Ruffhead"),
        "papp": tr("Papp"),
        "gauss-jacobi": tr("Gauss–Jacobi"),
        "palancz": tr("Paláncz–Zaletnyik"),
    }

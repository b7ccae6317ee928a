"""The models and methods. The dock, the toolbox, the command and the docs all read these lists.

Processing models store a choice by its position, so new entries go at the end. An entry is imported when it
is first used, so that QGIS can list the names at start-up without loading NumPy and SciPy. Each has
its title in `core/base/titles.py`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..estimation.methods.base import Method
    from ..models.base import Model


class _Entries(Mapping[str, Any]):
    """Each name leads to a module of `package`, where the entry is the name as a constant: `ZAVOTI_1`."""

    def __init__(self, package: str, modules: dict[str, str]) -> None:
        self._package, self._modules = package, modules

    def __getitem__(self, name: str) -> Any:
        module = import_module(f"..{self._package}.{self._modules[name]}", __package__)
        return getattr(module, name.upper().replace("-", "_"))

    def __iter__(self) -> Iterator[str]:
        return iter(self._modules)

    def __len__(self) -> int:
        return len(self._modules)


MODELS: Mapping[str, Model] = _Entries(
    "models",
    {
        "translation": "spatial",
        "rigid": "spatial",
        "helmert": "spatial",
        "bursa-wolf": "spatial",
        "bursa-wolf-linear": "spatial",
        "molodensky-badekas": "spatial",
        "affine9": "affine9",
        "affine12": "spatial",
        "translation2d": "plane",
        "rigid2d": "plane",
        "helmert2d": "plane",
        "affine2d": "plane",
        "site": "site",
        "height": "height",
    },
)

METHODS: Mapping[str, Method] = _Entries(
    "estimation.methods",
    {
        "least-squares": "least_squares",
        "horn": "horn",
        "zavoti-1": "zavoti",
        "zavoti-2": "zavoti",
        "zavoti-3": "zavoti",
        "sanso": "sanso",
        "ruffhead": "ruffhead",
        "papp": "papp",
        "gauss-jacobi": "gauss_jacobi",
        "palancz": "palancz",
    },
)

MODEL_CHOICES = ("auto", *MODELS)
METHOD_CHOICES = tuple(METHODS)


def methods_for(model: str) -> list[str]:
    return [name for name, method in METHODS.items() if method.estimates(model)]

"""What the commands that start from known parameters share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from ...core.base.parsing import assignments
from .output import add_outputs
from .systems import SIDES, add_angles, add_systems, side_system


def add_known(parser: ArgumentParser) -> None:
    add_angles(parser)
    add_systems(parser)
    add_outputs(parser)


def read_known(options: Namespace) -> tuple[dict[str, float], dict[str, Any]]:
    """The parameters, and the keywords that `define` and `to_conformal` both take."""
    parameters = assignments(",".join(options.parameters))
    systems = {f"{side}_crs": side_system(options, side) for side in SIDES}
    return parameters, {**systems, "convention": options.convention, "rotation_order": options.rotation_order}

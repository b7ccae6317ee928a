"""datumfit:convert"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...core.base.text import tr
from ...layers.common import options
from ..common.algorithm import Algorithm, Results
from ..common.fitting import add_transformation_outputs, deliver_transformation

if TYPE_CHECKING:
    from ..common.call import Call


class Convert(Algorithm):
    ID, GROUP = "convert", "estimate"

    def displayName(self) -> str:
        return tr("Convert Bursa–Wolf to Helmert")

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "The Bursa–Wolf formulas distort shapes slightly. This finds the conformal (Helmert) "
                "transformation that comes closest to published parameters over an area, and its misfit, "
                "after Ruffhead (2021)."
            ),
            tr(
                "Give the source's CRS or its ellipsoid. Without a target as well, the result acts on "
                "geocentric X, Y, Z."
            ),
        ]

    def initAlgorithm(self, _configuration: Any = None) -> None:
        self.add_options(
            [
                options.parameters_option(),
                options.form_option(),
                options.area_option(),
                *options.angle_options(),
            ]
        )
        for side in options.SIDES:
            self.add_options(options.crs_options(side)[:2])
        add_transformation_outputs(self)
        self.add_numbers({"MISFIT_RMS": tr("RMS misfit (m)"), "MISFIT_MAX": tr("Largest misfit (m)")})

    def work(self, call: Call) -> Results:
        from ...layers.control.sides import converted

        fit = converted(call.values)
        misfits = {key.upper(): fit.details[key] for key in ("misfit_rms", "misfit_max")}
        return {**deliver_transformation(call, fit), **misfits}

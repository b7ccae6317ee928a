"""datumfit:fitandapply"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.base.text import tr
from ..common.algorithm import Results
from ..transform.apply import add_apply_options, add_layer_input, transform_input
from .fit import Fit

if TYPE_CHECKING:
    from ..common.call import Call


class FitAndApply(Fit):
    ID = "fitandapply"

    def displayName(self) -> str:
        return tr("Fit and apply")

    def paragraphs(self) -> list[str]:
        return [
            tr("Fits a transformation and applies it to a vector layer, in one step."),
            *super().paragraphs(),
            tr(
                "If you choose both id fields here, choose any fields of heights too: they are then not "
                "looked for."
            ),
        ]

    def add_pairs(self) -> None:
        add_layer_input(self)
        super().add_pairs()
        add_apply_options(self)

    def work(self, call: Call) -> Results:
        # Earlier releases needed both ids and passed Z through. Their models must go on writing the same Z.
        call.values["height_columns"] = not (call.values["source_id"] and call.values["target_id"])
        fit = self.estimate(call)
        return {**transform_input(call, fit), **self.deliver(call, fit)}

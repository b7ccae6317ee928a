"""The verdict, or what stands in the way of one, with links to the remedy."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QLabel

from ...core.base.errors import Cancelled, MirrorError
from ...core.base.text import shorten, tr
from ...core.report.tables import matching_line
from ...layers.control.sides import Sides
from ..state.outcome import FileChanged, Outcome, fingerprint

_COLOURS = {"good": "0, 158, 115", "caution": "230, 159, 0", "bad": "213, 94, 0", "": "128, 128, 128"}


def _link(name: str, text: str) -> str:
    # The link colour of QGIS's dark themes is too faint on a tinted ground.
    dark = QApplication.palette().window().color().lightness() < 128
    style = ' style="color: #9cd0ff"' if dark else ""
    return f'<a href="{name}"{style}>{escape(text)}</a>'


class Banner(QLabel):
    def __init__(self) -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)

    def _set(self, level: str, *lines: str) -> None:
        colour = _COLOURS[level]
        self.setStyleSheet(
            f"QLabel {{ border-left: 4px solid rgb({colour}); background: rgba({colour}, 36); padding: 4px }}"
        )
        self.setText("<br>".join(filter(None, lines)))

    def show_busy(self) -> None:
        self._set("", f"{escape(tr('Fitting…'))} {_link('cancel', tr('Cancel'))}")

    def show_outcome(self, outcome: Outcome, fit_in_use: str, out_of_view: bool) -> None:
        fit, judged, error = outcome.fit, outcome.verdict, outcome.error
        if fit is not None and judged is not None:
            parts = [escape(shorten(matching_line(fit), 130))] if fit.control else []
            notes = sum(found.level == "note" for found in outcome.findings)
            for text, count in (
                (tr("Warnings: {count}"), len(outcome.findings) - notes),
                (tr("Notes: {count}"), notes),
            ):
                parts += [_link("warnings", text.format(count=count))] * bool(count)
            if outcome.flagged:
                parts.append(_link("flagged", tr("Select the outliers")))
            if out_of_view:
                parts.append(_link("zoom", tr("Zoom to the residuals")))
            if fit_in_use not in ("", fingerprint(fit)):
                parts.append(_link("use", tr("The project still draws by an earlier fit")))
            self._set(
                judged.level,
                f"<b>{escape(judged.headline)}.</b> {escape(judged.explanation)}",
                ". ".join(parts),
            )
        elif error is None:
            self._set("", escape(outcome.prompt))
        else:
            links = []
            if isinstance(error, Cancelled):
                links = [_link("again", tr("Fit again"))]
            elif isinstance(error, FileChanged):
                links = [_link("reopen", tr("Open it anew"))]
            elif isinstance(error, MirrorError):
                links = [
                    _link("source_swap", tr("Swap the source's X and Y")),
                    _link("target_swap", tr("Swap the target's")),
                    _link("mirror", tr("The source is left-handed")),
                ]
            elif isinstance(outcome.read, Sides) and outcome.pairs is None and outcome.read.unusable():
                links = [_link("unusable", tr("Exclude the unusable points"))]
            self._set("bad", escape(str(error)), " · ".join(links))

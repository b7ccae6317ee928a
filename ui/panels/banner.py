"""The verdict, or what stands in the way of one, with buttons for the remedies. Its height never changes."""

from __future__ import annotations

from functools import partial
from html import escape

from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAction, QFrame, QLabel, QScrollArea, QVBoxLayout

from ...core.base.errors import Cancelled, MirrorError
from ...core.base.flags import without_flags
from ...core.base.text import tr
from ...layers.control.points import MissingCrs
from ..state import remedies
from ..state.outcome import FileChanged, Outcome, fingerprint
from ..widgets.labels import action, button_text, is_dark, small_toolbar

COLOURS = {"good": "0, 158, 115", "caution": "230, 159, 0", "bad": "213, 94, 0", "": "128, 128, 128"}
_LINES = 4
_STYLE = """
#verdict {{ border-left: 4px solid rgb({colour}); background: rgba({colour}, 36) }}
QScrollArea, QScrollArea > QWidget, QLabel, QToolBar {{ background: transparent }}
QToolBar {{ spacing: 4px; padding: 0; margin: 0; border: none }}
QToolButton {{ border: 1px solid rgb({colour}); border-radius: 3px; padding: 0 2px; margin: 0;
    background: rgba({colour}, 30); color: {ink} }}
QToolButton:hover, QToolButton:focus {{ background: rgba({colour}, 90) }}
"""


def _lacks_a_crs(outcome: Outcome) -> bool:
    """Point files and typed targets name none, and a site calibration and the map both need one."""
    fit = outcome.fit
    if fit is None or fit.looks_geocentric or fit.transformation.output.crs is not None:
        return False
    return outcome.clicked or fit.choice == "no-crs"


class Banner(QFrame):
    #: The name of what the user asks for, where that is no change of the set-up.
    asked = pyqtSignal(str)
    #: A remedy's changes.
    mended = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("verdict")
        self.label, self._scroll, self.buttons = QLabel(), QScrollArea(), small_toolbar()
        self.label.setWordWrap(True)
        self.label.setTextFormat(Qt.TextFormat.RichText)
        self.label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._scroll.setWidget(self.label)
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.buttons.setStyleSheet("")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(9, 2, 2, 3)
        layout.setSpacing(1)
        layout.addWidget(self._scroll, 1)
        layout.addWidget(self.buttons)
        self._look: tuple[str, str] | None = None
        self._measure()

    def _measure(self) -> None:
        line = self.fontMetrics().lineSpacing()
        self.buttons.setFixedHeight(line + 6)
        self.setFixedHeight((_LINES + 1) * (line + 1) + 12)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.FontChange:
            self._measure()
        super().changeEvent(event)

    def text(self) -> str:
        return str(self.label.text())

    def _set(self, level: str, text: str, buttons: list[QAction]) -> None:
        ink = "white" if is_dark() else "black"
        if (level, ink) != self._look:
            self._look = level, ink
            self.setStyleSheet(_STYLE.format(colour=COLOURS[level], ink=ink))
        self.label.setText(text)
        for old in self.buttons.actions():
            self.buttons.removeAction(old)
            old.deleteLater()
        self.buttons.addActions(buttons)
        for button in map(self.buttons.widgetForAction, buttons):
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def _asking(self, name: str, text: str) -> QAction:
        return action(self, text, "", partial(self.asked.emit, name))

    def show_busy(self) -> None:
        self._set("", escape(tr("Fitting…")), [self._asking("cancel", tr("Cancel"))])

    def show_outcome(self, outcome: Outcome, fit_in_use: str, out_of_view: bool) -> None:
        fit, judged, error = outcome.fit, outcome.verdict, outcome.error
        hint, answers = remedies.for_advice(outcome)
        hint = f" <i>{escape(hint)}</i>" * bool(hint)
        # The right CRS may well do away with the other findings.
        own = remedies.for_outcome(outcome)
        buttons = [
            action(self, button_text(remedy.label), "", partial(self.mended.emit, remedy.changes))
            for remedy in ([*answers, *own] if outcome.advice.crs else [*own, *answers])
        ]
        if fit is not None and judged is not None:
            warnings = [found for found in outcome.findings if found.level != "note"]
            text = f"<b>{escape(judged.headline)}.</b> {escape(judged.explanation)}{hint}"
            offers = {
                "use": fit_in_use not in ("", fingerprint(fit)) and tr("Update the project's earlier fit"),
                "findings": bool(warnings) and tr("Why?"),
                "flagged": bool(outcome.flagged) and tr("Select the outliers"),
                "target_crs": _lacks_a_crs(outcome) and tr("Choose the target's CRS…"),
                "zoom": out_of_view and tr("Zoom to the residuals"),
            }
            buttons += [self._asking(name, offer) for name, offer in offers.items() if offer]
            self._set(judged.level, text, buttons)
        elif error is None:
            self._set("", escape(outcome.prompt), [])
        else:
            if isinstance(error, Cancelled):
                buttons = [self._asking("again", tr("Fit again"))]
            elif isinstance(error, FileChanged):
                buttons = [self._asking("reopen", tr("Open it anew"))]
            elif isinstance(error, MissingCrs):
                buttons.append(self._asking(f"{error.side}_crs", tr("Choose another CRS…")))
            elif outcome.read is None and "--" in str(error):
                buttons = [self._asking("options", tr("Show the options"))]
            text = without_flags(str(error))
            if isinstance(error, MirrorError):
                # The buttons say the rest.
                text = tr(
                    "The target is a mirror image of the source. One side probably has the northing first: "
                    "swap that one. Or the source's axes really are left-handed."
                )
            self._set("bad", escape(text) + hint, buttons)

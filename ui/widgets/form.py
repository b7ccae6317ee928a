"""A set of values, and the widgets that edit them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from html import escape
from typing import Any, Callable

from qgis.core import QgsField, QgsProject, QgsVectorLayer
from qgis.gui import (
    QgsDoubleSpinBox,
    QgsFieldComboBox,
    QgsFileWidget,
    QgsMapLayerComboBox,
    QgsProjectionSelectionWidget,
)
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QSizePolicy,
    QSpinBox,
    QWidget,
)

from ...core.base.parsing import local_form, standard_form
from ...core.base.text import tr
from ...layers.common.crs import crs_from, definition
from ...layers.common.options import Option
from ..state.values import Setter, Values

_EXAMPLES = {"_ellipsoid": "bessel", "_std": "0.02,0.05", "fixed": "scale_ppm=0", "quaternion": "1,0,0,0"}


def shrinkable(combo: QComboBox, characters: int = 6) -> QComboBox:
    """A long layer name must not widen the dock."""
    combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    combo.setMinimumContentsLength(characters)
    combo.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return combo


def side_by_side(*widgets: QWidget, stretch: tuple[int, ...] = ()) -> QWidget:
    box = QWidget()
    layout = QHBoxLayout(box)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for index, widget in enumerate(widgets):
        layout.addWidget(widget, stretch[index] if index < len(stretch) else 0)
    return box


class Form(Values):
    """Makes a widget for any of its values. A widget's object name is its key."""

    def __init__(self, values: Mapping[str, Any], parent: QObject) -> None:
        super().__init__(values, parent)
        self._typed: list[tuple[str, Any, Callable[[], Any]]] = []

    def commit(self) -> None:
        """Take up what has been typed but not confirmed. A toolbar button takes no focus, so Qt would not."""
        for key, editor, getter in self._typed:
            if isinstance(editor, QAbstractSpinBox):
                editor.interpretText()
            else:
                self.edit(key, getter())

    def eventFilter(self, widget: QObject, event: QEvent) -> bool:
        """A wheel that passes over a box must not change it."""
        if event.type() == QEvent.Type.Wheel and not widget.hasFocus():
            event.ignore()
            return True
        return False

    def bind(self, key: str, widget: QWidget, signal: Any, getter: Callable[[], Any], setter: Setter) -> Any:
        widget.setObjectName(key)
        if isinstance(widget, (QLineEdit, QAbstractSpinBox)):
            self._typed.append((key, widget, getter))
        if isinstance(widget, (QComboBox, QAbstractSpinBox)):
            widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            widget.installEventFilter(self)
        self.show_in(key, setter)
        signal.connect(lambda *_: self.edit(key, getter()))
        return widget

    def choice(self, key: str, labels: Mapping[str, str]) -> QComboBox:
        combo = shrinkable(QComboBox())
        for value, label in labels.items():
            combo.addItem(label, value)
        combo.setMaxVisibleItems(15)
        return self.bind(
            key,
            combo,
            combo.currentIndexChanged,
            combo.currentData,
            lambda value: combo.setCurrentIndex(combo.findData(value)),
        )

    def layer(self, key: str, filters: Any, empty: str = "") -> QgsMapLayerComboBox:
        combo = shrinkable(QgsMapLayerComboBox(), 10)
        combo.setFilters(filters)
        combo.setAllowEmptyLayer(True, empty)

        def chosen() -> str:
            return str(combo.currentLayer().id()) if combo.currentLayer() else ""

        def show(layer_id: str) -> None:
            combo.setLayer(QgsProject.instance().mapLayer(layer_id))
            # The empty entry, which may have a text.
            combo.setCurrentIndex(max(combo.currentIndex(), 0))

        self.bind(key, combo, combo.layerChanged, chosen, show)
        return combo

    def field(self, key: str) -> QgsFieldComboBox:
        combo = shrinkable(QgsFieldComboBox())
        combo.setAllowEmptyFieldName(True)
        return self.bind(key, combo, combo.fieldChanged, combo.currentField, combo.setField)

    def offer_fields(self, combo: QgsFieldComboBox, layer: QgsVectorLayer | None) -> None:
        # A copy of the fields, since a combo that follows a layer changes its choice when a field goes.
        combo.blockSignals(True)
        combo.setLayer(None)
        name = self.values[combo.objectName()]
        if layer is not None:
            fields = layer.fields()
            if name and fields.lookupField(name) < 0:
                # A blank box would say that no field is asked for.
                missing = QgsField(name)
                missing.setAlias(tr("{field} (missing)", field=name))
                fields.append(missing)
            combo.setFields(fields)
        combo.setField(name)
        combo.blockSignals(False)

    def file(self, key: str, file_filter: str = "") -> QgsFileWidget:
        widget = QgsFileWidget()
        widget.setFilter(file_filter)
        return self.bind(key, widget, widget.fileChanged, widget.filePath, widget.setFilePath)

    def widget(self, option: Option) -> QWidget:
        self.values.setdefault(option.key, option.default)
        widget = self._widget(option)
        if option.help:
            widget.setToolTip(f"<p>{escape(option.help)}</p>")
        return widget

    def _widget(self, option: Option) -> QWidget:
        key, kind = option.key, option.kind
        if kind == "choice":
            return self.choice(key, option.labels)
        if kind in ("field", "file"):
            return self.field(key) if kind == "field" else self.file(key)
        if kind == "flag":
            box = QCheckBox(option.label)
            return self.bind(key, box, box.toggled, box.isChecked, box.setChecked)
        if kind == "crs":
            return self._crs(key)
        if kind in ("text", "numbers"):
            line = QLineEdit()
            line.setClearButtonEnabled(True)
            example = next((text for end, text in _EXAMPLES.items() if key.endswith(end)), "")
            shown: Callable[[str], str] = local_form if kind == "numbers" else str
            stored = partial(standard_form, counts=option.counts) if kind == "numbers" else str
            line.setPlaceholderText(example and tr("such as {example}", example=shown(example)))
            # Not at each key: half a number is a wrong number.
            line.textChanged.connect(lambda text: None if text else self.edit(key, ""))
            return self.bind(
                key,
                line,
                line.editingFinished,
                lambda: stored(line.text()),
                lambda text: line.setText(shown(text)),
            )
        spin = QSpinBox() if kind == "count" else QgsDoubleSpinBox()
        if kind == "rate":
            spin.setDecimals(4)
            spin.setRange(0.0001, 0.5)
            spin.setSingleStep(0.01)
            spin.setClearValue(option.default)
        spin.setKeyboardTracking(False)
        return self.bind(key, spin, spin.valueChanged, spin.value, spin.setValue)

    def _crs(self, key: str) -> QWidget:
        widget = QgsProjectionSelectionWidget()
        widget.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        widget.setNotSetText(tr("not set"))
        shrinkable(widget.findChild(QComboBox))
        return self.bind(
            key,
            widget,
            widget.crsChanged,
            lambda: definition(widget.crs()),
            lambda text: widget.setCrs(crs_from(text)),
        )

    def add_rows(self, layout: QFormLayout, options: Iterable[Option]) -> dict[str, QWidget]:
        widgets = {}
        for option in options:
            widgets[option.key] = self.widget(option)
            layout.addRow(*([] if option.kind == "flag" else [option.label]), widgets[option.key])
        return widgets

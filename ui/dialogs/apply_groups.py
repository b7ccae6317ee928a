"""The parts of the dialog for applying that show only for some kinds of layer."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from qgis.core import QgsMapLayer, QgsVectorLayer
from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFormLayout, QGroupBox, QLabel

from ...core.base.text import listing, tr
from ...core.datafiles.packages import how_to_get, lacking
from ...layers.common import options
from ...layers.common.compat import kind_of
from ...layers.common.rotation_fields import likely_rotation_fields
from ..widgets.form import Form, shrinkable


class DrawingGroup(QGroupBox):
    def __init__(self, form: Form) -> None:
        super().__init__(tr("Drawings"))
        self._form, self._note, rows = form, QLabel(), QFormLayout(self)
        hint = tr("With its text, blocks, arcs and layouts. Otherwise the ticked layers become GIS features.")
        whole = options.Option("whole_drawing", "flag", tr("Write the whole drawing, as DXF"), hint)
        self._whole, *self._details = form.add_rows(rows, [whole, *options.drawing_options()]).values()
        self._note.setTextFormat(Qt.TextFormat.PlainText)
        self._note.setWordWrap(True)
        self._note.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        rows.addRow(self._note)

    def obstacle(self) -> str:
        """Why a drawing cannot be written whole now."""
        values = self._form.values
        if lacking("ezdxf"):
            return f"{tr('That needs a recent version of the Python package ezdxf.')} {how_to_get(['ezdxf'])}"
        if values["selected"] or values["uncertainty"]:
            return tr("A selection, or uncertainty fields, make GIS features.")
        return "" if values["folder"] else tr("Choose a folder for that.")

    def follow(self) -> None:
        obstacle = self.obstacle()
        self._note.setText(obstacle)
        self._note.setVisible(bool(obstacle))
        self._whole.setEnabled(not obstacle)
        for widget in self._details:
            widget.setEnabled(not obstacle and self._form.values["whole_drawing"])


class FeatureGroup(QGroupBox):
    def __init__(self, form: Form) -> None:
        super().__init__(tr("Vector layers"))
        self._form, self._rows, turned = form, QFormLayout(self), options.rotation_fields_option()
        self._fields = shrinkable(QgsCheckableComboBox())
        self._fields.setToolTip(f"<p>{escape(turned.help)}</p>")
        form.bind(
            turned.key,
            self._fields,
            self._fields.checkedItemsChanged,
            self._fields.checkedItems,
            lambda _: None,
        )
        self._rows.addRow(turned.label, self._fields)
        hint = tr("In one new GeoPackage, with its attribute tables, styles and relations.")
        tables = options.Option("all_tables", "flag", tr("Take all tables of the GeoPackage"), hint)
        self._kind, self._tables = form.add_rows(
            self._rows, [options.rotation_kind_option(), tables]
        ).values()

    def follow(self, layers: Sequence[QgsMapLayer], more_tables: bool) -> None:
        values, vectors = self._form.values, [each for each in layers if isinstance(each, QgsVectorLayer)]
        likely = list(dict.fromkeys(name for layer in vectors for name in likely_rotation_fields(layer)))
        numbers = [
            each.name()
            for layer in vectors
            for index, each in enumerate(layer.fields())
            if kind_of(each) in ("integer", "real") and index not in layer.primaryKeyAttributes()
        ]
        names = list(dict.fromkeys([*likely, *numbers]))
        if names != [self._fields.itemText(row) for row in range(self._fields.count())]:
            values["rotation_fields"] = [name for name in values["rotation_fields"] if name in names]
            self._fields.blockSignals(True)
            self._fields.clear()
            self._fields.addItems(names)
            self._fields.setCheckedItems(values["rotation_fields"])
            self._fields.blockSignals(False)
        self._fields.setDefaultText(
            tr("none; perhaps {names}", names=listing(likely)) if likely else tr("none")
        )
        for widget, shown in ((self._fields, names), (self._kind, values["rotation_fields"])):
            widget.setVisible(bool(shown))
            self._rows.labelForField(widget).setVisible(bool(shown))
        self._tables.setVisible(more_tables)
        self._tables.setEnabled(not (values["selected"] or values["uncertainty"]))
        self.setVisible(bool(names) or more_tables)

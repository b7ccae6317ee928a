"""The CRS and the unit of one side. Each shows what the data have, until the user says otherwise."""

from __future__ import annotations

import math
from html import escape

from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayer, QgsProject
from qgis.gui import QgsProjectionSelectionDialog
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QWidget

from ...core.base.choices import Z_UNITS
from ...core.base.text import tr
from ...core.crs.systems import System
from ...layers.common import options
from ...layers.common.crs import definition, own_crs, system_of
from ...layers.common.options import AUTO
from ..widgets.form import Form


class SystemRow(QWidget):
    def __init__(self, form: Form, side: str) -> None:
        super().__init__()
        self._form, self._values, self._side = form, form.values, side
        offered = {option.key: option for option in options.crs_options(side)}
        self._units = offered[f"{side}_unit"].labels
        self.crs, self.unit = (form.widget(offered[f"{side}_{key}"]) for key in ("crs", "unit"))
        self.crs.setAccessibleName(f"{options.side_names()[side]}: {tr('CRS')}")
        self.unit.setAccessibleName(f"{options.side_names()[side]}: {tr('Unit')}")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 2)
        layout.setSpacing(4)
        layout.addWidget(self.crs, 3)
        layout.addWidget(self.unit, 2)
        self.show_system(None, None)

    def ask(self) -> None:
        """Without a CRS to start from, QGIS's dialog would open on a page that lists none."""
        dialog, usual = QgsProjectionSelectionDialog(self), QgsProject.instance().crs()
        dialog.setCrs(usual if definition(usual) else QgsCoordinateReferenceSystem("EPSG:4326"))
        if dialog.exec():
            self._form.edit(f"{self._side}_crs", definition(dialog.crs()))
        dialog.deleteLater()

    def show_system(self, system: System | None, layer: QgsMapLayer | None, levels: bool = False) -> None:
        """`system` is the one that was read; until then the layer's is shown. `levels` have no positions."""
        system = system or (system_of(own_crs(layer)) if layer is not None else None)
        if self._values[f"{self._side}_crs"]:
            own = tr("the data's own CRS")
        elif system is None:
            own = tr("CRS: as the data say")
        elif levels and system.crs is None:
            own = tr("heights only: no CRS needed")
        else:
            own = tr("no CRS (a local system)") if system.crs is None else system.label
        self.crs.setNotSetText(own)
        combo = self.crs.findChild(QComboBox)
        combo.setToolTip(f"<p>{escape(combo.currentText())}</p>")
        given, tied = (
            self._values[f"{self._side}_unit"] != AUTO,
            system is not None and system.kind != "local",
        )
        self.unit.setItemText(0, self._unit_of(system) if system and not given else tr("unit not given"))
        self.unit.setEnabled(given or not tied)

    def _unit_of(self, system: System) -> str:
        if system.kind == "geographic":
            return tr("degrees") if math.isclose(system.unit, math.radians(1)) else tr("grads")
        if system.crs is None and not system.xy_unit:
            return tr("unit not given")
        names = (name for name, metres in Z_UNITS.items() if math.isclose(metres, system.unit, rel_tol=1e-8))
        return self._units.get(next(names, ""), tr("units of {size:.7g} m", size=system.unit))

"""Everything that differs between the versions of QGIS, Qt, GDAL and pyproj that DatumFit runs on."""

from __future__ import annotations

import ctypes
import os
import threading
from contextlib import suppress
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsSnappingConfig,
    QgsTask,
    QgsTolerance,
)
from qgis.PyQt import QtCore

_thread = threading.local()


def field(name: str, kind: type) -> QgsField:
    """`kind` is str, float or int."""
    if Qgis.versionInt() >= 33800:
        types = QtCore.QMetaType.Type
        return QgsField(name, {str: types.QString, float: types.Double, int: types.Int}[kind])
    old = QtCore.QVariant
    return QgsField(name, {str: old.String, float: old.Double, int: old.Int}[kind])


def is_null(value: Any) -> bool:
    """NULL is a QVariant under Qt 5 and None under Qt 6."""
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())


def is_placeholder(value: Any, clause: str) -> bool:
    """What an unsaved feature has where its database will fill in a value, such as `Autogenerate`."""
    return type(value).__name__ == "QgsUnsetAttributeValue" or (isinstance(value, str) and value == clause)


def _type_number(given: QgsField) -> int:
    """Qt 5 and Qt 6 share the numbers of types, but not their names."""
    code = given.type()
    return int(getattr(code, "value", code))


def kind_of(given: QgsField) -> str:
    """`integer`, `real`, `map`, `list`, `text` or `time`, else empty."""
    kinds = {2: "integer", 4: "integer", 6: "real", 8: "map", 9: "list", 10: "text", 11: "list", 15: "time"}
    return kinds.get(_type_number(given), "")


def is_simple(given: QgsField) -> bool:
    """A boolean, a number, text, bytes or a date. Each version has its way with date-times and JSON."""
    return _type_number(given) in (1, 2, 4, 6, 10, 12, 14)


def filter_of(definition: QgsProcessingFeatureSourceDefinition) -> str:
    """Later versions added it."""
    return str(getattr(definition, "filterExpression", ""))


def field_names(algorithm: Any, parameters: dict[str, Any], name: str, context: Any) -> list[str]:
    """The value of a parameter that takes several fields. QGIS 3.32 renamed the method."""
    read = getattr(algorithm, "parameterAsStrings", None) or algorithm.parameterAsFields
    return [each for each in read(parameters, name, context) if each]


def writes_json() -> bool:
    """QGIS 3.22 reads a JSON field as a map, which neither a file nor a memory layer then takes."""
    return bool(Qgis.versionInt() >= 34400)


def no_crs_for_geopackage() -> QgsCoordinateReferenceSystem:
    """Before 3.9, GDAL labels a table without a CRS as geographic."""
    from osgeo import gdal

    if int(gdal.VersionInfo()) >= 3090000:
        return QgsCoordinateReferenceSystem()
    return QgsCoordinateReferenceSystem.fromWkt('LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]')


def notice_new_table(path: str) -> None:
    """While a GeoPackage is open without a layer's name, QGIS 3.22 does not see tables added to it.

    It watches a file's date only once a layer has been opened by name, so open one and then move the date.
    """
    if Qgis.versionInt() >= 34400:
        return
    from osgeo import gdal

    dataset, registry = gdal.OpenEx(path, gdal.OF_VECTOR), QgsProviderRegistry.instance()
    held = registry.createProvider("ogr", f"{path}|layername={dataset.GetLayer(0).GetName()}")
    later = os.stat(path).st_mtime_ns + 2_000_000
    with suppress(OSError):
        os.utime(path, ns=(later, later))
    del held


def close_removed_layers() -> None:
    """QGIS closes a removed layer's file from its event loop, and a script or qgis_process runs none.

    Windows cannot replace the file until then.
    """
    if not QtCore.QThread.currentThread().loopLevel():
        QtCore.QCoreApplication.sendPostedEvents(None, QtCore.QEvent.Type.DeferredDelete)


def save_default_style(layer: Any, name: str) -> None:
    """In the layer's own database. Over an earlier one, QGIS 3.22 would stop any run to ask in a dialog."""
    count, ids, names, *_ = layer.listStylesInDatabase()
    for key, found in list(zip(ids, names))[: max(count, 0)]:
        if found == name:
            layer.deleteStyleFromDatabase(key)
    save = getattr(layer, "saveStyleToDatabaseV2", layer.saveStyleToDatabase)
    save(name, "", True, "")


def quiet_task_flags() -> Any:
    """`Silent` came with QGIS 3.26."""
    flags = QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt
    return flags | QgsTask.Flag.Silent if Qgis.versionInt() >= 32600 else flags


def task_pool() -> QtCore.QThreadPool:
    """Later versions give the task manager a pool of its own."""
    manager = QgsApplication.taskManager()
    return manager.threadPool() if hasattr(manager, "threadPool") else QtCore.QThreadPool.globalInstance()


def snap_to_vertices() -> QgsSnappingConfig:
    config = QgsSnappingConfig()
    config.setEnabled(True)
    config.setMode(QgsSnappingConfig.SnappingMode.AllLayers)
    if Qgis.versionInt() >= 32600:
        config.setTypeFlag(Qgis.SnappingType.Vertex)
    else:
        config.setTypeFlag(QgsSnappingConfig.SnappingTypes.VertexFlag)
    config.setUnits(QgsTolerance.UnitType.Pixels)
    config.setTolerance(12)
    return config


def keep_thread_state() -> None:
    """Call this first in anything that Qt may run on a thread of its own.

    Python forgets such a thread after each call into it. pyproj 3.7 then frees the thread's PROJ context but
    keeps pointing to it, and the next job on that thread crashes QGIS. A hold that is never released keeps
    the state for as long as the thread lives.
    """
    if threading.current_thread() is not threading.main_thread() and not hasattr(_thread, "kept"):
        ctypes.pythonapi.PyGILState_Ensure()
        _thread.kept = True

"""Layers for the tests, and algorithms run as a user's script runs them."""

import resource
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPoint,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)

from datumfit.core import define, save_fit
from datumfit.core.fitting import registry

# A datum shift with large rotations, between two map grids.
SHIFT = {"tx": 446.4, "ty": -125.2, "tz": 542.1, "rx": 15.0, "ry": 24.7, "rz": 84.2, "scale_ppm": -20.5}
# The same, written by hand for PROJ.
SHIFT_PIPELINE = (
    "+proj=pipeline +step +inv +proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 "
    "+ellps=airy +step +proj=cart +ellps=airy +step +proj=helmert +x=446.4 +y=-125.2 +z=542.1 +rx=15 "
    "+ry=24.7 "
    "+rz=84.2 +s=-20.5 +exact +convention=position_vector +step +inv +proj=cart +ellps=GRS80 "
    "+step +proj=utm +zone=30 +ellps=GRS80"
)


def saved(folder, fit, name="fit.json"):
    save_fit(fit, folder / name)
    return str(folder / name)


def shift(folder, target="EPSG:25830"):
    return saved(folder, define("helmert", SHIFT, source_crs="EPSG:27700", target_crs=target), "shift.json")


def layer(kind, crs, rows, fields="", name="data"):
    """Each row is a geometry (WKT, a QgsGeometry or None) and then its attributes."""
    made = QgsVectorLayer(
        "&".join([f"{kind}?", *(f"field={field}" for field in fields.split())]), name, "memory"
    )
    made.setCrs(QgsCoordinateReferenceSystem(crs))
    features = []
    for shape, *attributes in rows:
        feature = QgsFeature(made.fields())
        feature.setAttributes(attributes)
        if shape is not None:
            feature.setGeometry(QgsGeometry.fromWkt(shape) if isinstance(shape, str) else shape)
        features.append(feature)
    assert made.dataProvider().addFeatures(features)[0]
    made.updateExtents()
    return made


def points(coordinates, crs="", ids=None, name="points", id_type="string"):
    coordinates = np.asarray(coordinates, float)
    ids = ids or [f"P{i + 1}" for i in range(len(coordinates))]
    rows = [(QgsGeometry(QgsPoint(*point)), key) for point, key in zip(coordinates.tolist(), ids)]
    return layer("PointZ" if coordinates.shape[1] == 3 else "Point", crs, rows, f"id:{id_type}", name)


def opened(result):
    return QgsVectorLayer(str(result)) if not isinstance(result, QgsVectorLayer) else result


def appended_to(path, **fields):
    """With the CRSs that Processing's dialog would give, by which QGIS would reproject."""
    remapping = QgsRemappingSinkDefinition()
    remapping.setSourceCrs(QgsCoordinateReferenceSystem("EPSG:27700"))
    remapping.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:25830"))
    for name, expression in ({"id": '"id"'} | fields).items():
        remapping.addMappedField(name, QgsProperty.fromExpression(expression))
    output = QgsProcessingOutputLayerDefinition(str(path))
    output.setRemappingDefinition(remapping)
    return output


def vertices(result):
    """(n, 4): x, y, z and m of every vertex, by QGIS's own iterator."""
    source = opened(result)
    found = [(v.x(), v.y(), v.z(), v.m()) for f in source.getFeatures() for v in f.geometry().vertices()]
    return np.array(found).reshape(-1, 4)


@contextmanager
def full_disk(size):
    """No file can grow beyond this size."""
    handler, limits = signal.signal(signal.SIGXFSZ, signal.SIG_IGN), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings = []

    def pushWarning(self, text):
        self.warnings.append(text)

    def pushInfo(self, text):
        if text.startswith("[note"):
            self.warnings.append(text)

    def warned(self, words):
        return any(words in warning for warning in self.warnings)


def run(name, feedback=None, context=None, **parameters):
    import processing

    for key, choices in (("MODEL", registry.MODEL_CHOICES), ("METHOD", registry.METHOD_CHOICES)):
        if isinstance(parameters.get(key), str):
            parameters[key] = choices.index(parameters[key])
    given = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    return processing.run(f"datumfit:{name}", given, feedback=feedback or Log(), context=context)


def fit_layers(source, target, **parameters):
    return run(
        "fit", **{"SOURCE": source, "SOURCE_ID": "id", "TARGET": target, "TARGET_ID": "id", **parameters}
    )


def apply(source, transformation, output="TEMPORARY_OUTPUT", **parameters):
    return run("apply", INPUT=source, TRANSFORMATION=transformation, OUTPUT=output, **parameters)["OUTPUT"]

"""Files of data through a transformation, without QGIS."""

"""QGIS data without widgets: layers to control points, fits to layers, layers to transformed layers."""

"""The version. `metadata.txt` repeats it for QGIS, and a test keeps the two alike."""

__version__ = "0.2.0"

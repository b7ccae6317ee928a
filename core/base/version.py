"""The version. `metadata.txt` repeats it for QGIS, and a test keeps the two alike."""

__version__ = "0.1.0"

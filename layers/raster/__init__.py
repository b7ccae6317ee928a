"""Rasters through a transformation."""

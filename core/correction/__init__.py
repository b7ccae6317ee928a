"""A smooth correction for the distortion that a model leaves."""

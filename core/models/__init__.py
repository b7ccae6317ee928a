"""Models: formulas with named parameters."""

"""Methods: ways to estimate a model. Each paper's method runs that paper's own algorithm."""

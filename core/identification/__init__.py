"""`identify`: EPSG's systems and transformations, held against the user's points."""

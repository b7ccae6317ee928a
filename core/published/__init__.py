"""What EPSG has published, held against the user's points: its systems, and its transformations."""

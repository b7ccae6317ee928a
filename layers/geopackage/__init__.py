"""Transform all tables of a GeoPackage at once, in a copy of the database."""

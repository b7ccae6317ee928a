"""Coordinate systems, and the PROJ pipelines that lead out of them. None of them holds a datum shift."""

"""From layers, point files and clicks to control points and settings."""

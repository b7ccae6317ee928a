"""The algorithms of the group "Import and export"."""

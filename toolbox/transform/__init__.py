"""The algorithms of the group "Transform data"."""

"""The algorithms of the group "Make a transformation"."""

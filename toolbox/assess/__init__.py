"""The algorithms of the group "Judge a transformation"."""

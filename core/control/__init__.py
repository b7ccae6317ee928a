"""Control points: the set of each side, and their pairing by id."""

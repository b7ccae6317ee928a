"""Control points: the set of each side, how it was read, and their pairing."""

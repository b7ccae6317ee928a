"""How far to trust a solution: its warnings and verdict, the area that it covers, its uncertainty."""

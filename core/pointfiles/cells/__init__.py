"""What one cell of a table says: a number, an angle, or the name of a column."""

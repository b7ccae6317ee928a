"""Long text lists, a block at a time. Plain rows go through NumPy, and the reader judges an excerpt."""

"""Write features to a file, a database or a sink, and open what was written."""

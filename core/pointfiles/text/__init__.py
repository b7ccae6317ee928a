"""Find the table in a text file: its encoding, its separator, its header and the role of each column."""

"""The parts of the dock, one panel a file."""

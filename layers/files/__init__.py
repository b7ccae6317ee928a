"""Files that are transformed whole, for the toolbox and the dock alike."""

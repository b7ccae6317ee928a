"""Groups of options that several commands take. Each module declares a group, and acts on it."""

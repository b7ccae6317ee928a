"""The dock and its dialogs. They hold no mathematics."""

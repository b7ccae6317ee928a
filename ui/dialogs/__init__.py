"""The windows that the dock opens."""

"""The dock's set-up, the fit that follows it, and their background tasks. No widgets."""

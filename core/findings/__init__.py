"""Findings: what the user should know of a fit, as data. Their sentences are all here, by code."""

from .finding import LEVELS, WORDING, Finding, finding

__all__ = ["LEVELS", "WORDING", "Finding", "finding"]

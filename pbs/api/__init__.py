"""The public functions that do work."""

from pbs.api.solving import lower_bound, solve

__all__ = ["lower_bound", "solve"]

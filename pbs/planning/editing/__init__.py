"""Checking and retiming a plan that a planner has edited."""

__all__: list[str] = []

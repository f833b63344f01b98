"""Instances, schedules, their timing and the checker. Nothing here needs numba or Ray."""

__all__: list[str] = []

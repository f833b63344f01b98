"""Instances and schedules as files."""

__all__: list[str] = []

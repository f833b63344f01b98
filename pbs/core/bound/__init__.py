"""The Lagrangian bound of the time-indexed model."""

__all__: list[str] = []

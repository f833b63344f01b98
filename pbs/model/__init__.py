"""Plain data and the checker: no numba, no Ray."""

__all__: list[str] = []

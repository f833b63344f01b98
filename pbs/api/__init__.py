"""The public functions that do work. Each file is imported alone, since reading a study needs no numba."""

__all__: list[str] = []

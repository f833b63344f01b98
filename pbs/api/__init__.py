"""The public functions for solving and experiments. Nothing is imported here, since reading a study needs no numba."""

__all__: list[str] = []

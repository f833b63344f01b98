"""The numba kernels."""

__all__: list[str] = []

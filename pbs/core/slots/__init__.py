"""The kernels of slot annealing."""

__all__: list[str] = []

"""The numba kernels: the compiled inner loops of all algorithms.

``problem`` and ``solution`` define the arrays that kernels take and return. ``twd_builder`` is the dispatching rule
that builds initial solutions, and ``primitives`` holds the tools that all kernels use.

Each remaining package serves one kind of method: ``sequences`` the published methods, ``slots`` slot annealing,
``shop`` the solver for shops, and ``bound`` the lower bound.
"""

__all__: list[str] = []

"""The numba kernels.

``problem`` and ``solution`` are what all of them take and return, and ``twd`` is the dispatching rule that gives every
method its start. Each folder serves one kind of method: ``sequences`` the published searches, ``slots`` our own,
and ``bound`` the lower bound.
"""

__all__: list[str] = []

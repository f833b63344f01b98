"""The Lagrangian bound of the time-indexed model. docs/bounds.md describes the method.

``grid`` rounds a problem to steps of time, ``pricing`` gives the bound at some prices, ``volume`` improves the prices,
and ``fixing`` uses them to rule out variables of the MIP.
"""

__all__: list[str] = []

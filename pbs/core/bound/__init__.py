"""The Lagrangian bound of the time-indexed model. docs/bounds.md describes the method.

A bound rests on these files alone:

- ``grid`` rounds a problem to steps of time, and ``cuts`` holds inequalities that every schedule keeps;
- ``pricing`` gives the bound at any prices, with the best batches from ``knapsack``;
- ``fixing`` uses the prices to rule out variables of the MIP.

The others only look for good prices, so a fault there makes a bound weak, but never wrong:

- ``shortlist`` picks the arcs that may matter, and ``shortlist_pricing`` prices those quickly;
- ``volume`` moves the prices, and ``separation`` finds the cuts that its average solution breaks.
"""

__all__: list[str] = []

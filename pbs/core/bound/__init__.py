"""Kernels for the Lagrangian bound of the time-indexed model. docs/bounds.md describes the method.

The validity of a bound depends on these modules:

- ``grid`` rounds a problem to discrete time steps.
- ``cuts`` holds valid inequalities, which every schedule satisfies.
- ``pricing`` computes the bound for given Lagrange multipliers, and ``knapsack`` finds the best batches for it.
- ``fixing`` uses reduced costs to remove variables from the MIP.

The other modules only search for good multipliers and cuts:

- ``shortlist`` lays out the promising arcs for vector instructions, and ``shortlist_pricing`` prices them quickly.
- ``volume`` updates the multipliers.
- ``separation`` finds the cuts that the average relaxed solution violates.

Any non-negative multipliers give a valid bound, and any jobs and window give a valid cut. A fault in these modules can
therefore only weaken the bound. The exception is ``separation._write_cut``, which computes a cut's coefficients.

Throughout, an array of multipliers holds one entry per job of the grid, followed by one entry per cut.
"""

__all__: list[str] = []

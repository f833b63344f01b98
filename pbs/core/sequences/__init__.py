"""The kernels of the published methods, which keep one sequence of batches a machine.

==================  ==========================================================
``state``           The solution, and what is derived from it
``moves``           How any move is costed and made
``neighbourhoods``  Which moves there are (ils, pils, vns, ig, sa)
``descent``         Local search over the neighbourhoods (ils, pils, vns)
``perturbations``   Random moves (ils, pils, vns, sa)
``distance``        Between two solutions (pils)
``shakes``          Strong perturbations, and balancing the machines (vns)
``reinsertion``     Removing jobs or batches, and inserting them again (ig, sa)
``six_neighbours``  The annealing step (sa)
==================  ==========================================================
"""

__all__: list[str] = []

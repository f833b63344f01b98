"""The kernels of the published methods, which represent a solution as one sequence of batches per machine.

Read ``state`` first and ``moves`` second, because the other modules build on them. Numbers of sections, tables and
algorithms refer to the dissertation that docs/algorithms.md cites.

===================  ==============================================================  ======================
Module               Contents                                                        Used by
===================  ==============================================================  ======================
``state``            The encoded solution, and the times and costs derived from it   all
``moves``            How a move is evaluated and applied                             all
``neighbourhoods``   Which moves each neighbourhood contains                         all
``descent``          Local search over the neighbourhoods                            ils, pils, vns
``perturbations``    Random moves                                                    ils, pils, vns, sa
``distance``         The distance between two solutions                              pils
``shakes``           Strong perturbations, followed by balancing the machines        vns
``reinsertion``      Removing jobs or batches, and inserting them again              ig, sa
``annealing_chain``  The steps of simulated annealing                                sa
===================  ==============================================================  ======================
"""

__all__: list[str] = []

"""The kernels of slot annealing. docs/slots.md describes the method.

A solution is a single list, and each entry runs on the machine that becomes free first. In phase 1 the entries are
slots, which a fill rule turns into batches. In phase 2 they are the batches themselves. In both phases, a move only
proposes to replace a range of the list, and other code evaluates and applies the replacement.

Phase 1:

- ``slot_list`` holds the state, and ``slot_evaluation`` evaluates and applies a move.
- ``decoder`` is the fill rule, and ``keys`` computes the job priorities that it uses.
- ``slot_moves`` proposes the moves, and ``slot_phase`` is the annealing loop.
- ``slot_crossover`` turns one or two schedules back into slots.

Phase 2:

- ``batch_list`` holds the state, and evaluates and applies a move.
- ``batch_moves`` and ``repartition`` propose the moves, and ``batch_phase`` is the annealing loop.

Both phases use ``slot_tables``, ``free_times`` and ``annealing``.

The beam search is a separate method, for few machines:

- ``beam_layers`` holds the partial schedules, and ``beam_prices`` estimates the cost of finishing one.
- ``beam_expansion`` extends them.
"""

__all__: list[str] = []

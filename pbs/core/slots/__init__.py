"""The kernels of slot annealing. docs/slots.md describes the method.

A solution is one list, and each of its entries goes to the machine that frees first. Phase 1 lists slots, which the
fill rule in ``decoder`` turns into batches; phase 2 lists the batches themselves. Each phase has these files:

- ``slot_list`` (with ``slot_changes``), ``batch_list``: the state, and how a replacement of a stretch of the list is
  costed and made;
- ``slot_moves``, ``batch_moves`` (with ``repartition``): the moves, which only propose such a replacement;
- ``slot_phase``, ``batch_phase``: the annealing loop.

``tables``, ``free_times`` and ``annealing`` serve both. ``keys`` has the priorities of the fill rule, and ``splice``
turns schedules back into slots.
"""

__all__: list[str] = []

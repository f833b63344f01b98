"""The kernels for shops. docs/shop-solver.md describes the method.

``tables`` and ``timing`` hold the rules, and ``dispatch`` gives a start. As in ``slots``, a cooling has two phases:

- phase 1 anneals one list of slots, with the fill rule and the moves of ``slots``: ``slot_list`` is the state,
  ``twins`` chooses the machines, and ``slot_phase`` is the loop;
- phase 2 anneals a line of batches for each machine: ``lines`` is the state, which ``evaluation`` costs and ``editing``
  changes; ``job_moves``, ``batch_moves`` and ``rescue`` are the moves, with ``choices``; ``batch_phase`` is the loop.

Batches always keep the rules on who may run with whom and where. The two limits in time, a machine's last window and a
job's latest start, may be broken at a fine, so that every state has a cost. How far they are broken is its *excess*.
"""

__all__: list[str] = []

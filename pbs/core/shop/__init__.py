"""The kernels of the algorithms ``shop`` and ``dispatch``. docs/shop-solver.md describes the method.

``shop_problem`` holds a shop's data as arrays, ``shop_timing`` times and costs batches, and ``dispatch_rule`` builds a
starting solution, with ``ready_queue``. As in ``slots``, an annealing run has two phases.

Phase 1 anneals one list of slots, with the fill rule and the moves of ``slots``:

- ``shop_slot_list`` holds the state, and evaluates and applies moves;
- ``interchangeable_machines`` chooses the machine of each slot;
- ``shop_slot_phase`` is the annealing loop.

Phase 2 anneals a sequence of batches for each machine:

- ``machine_sequences`` holds the state;
- ``job_moves``, ``sequence_moves`` and ``rescue`` propose moves, with the random choices of ``choices``;
- ``evaluation`` computes the cost of a move, and ``disturbance`` its effect on an earlier plan;
- ``editing`` applies a move;
- ``sequence_phase`` is the annealing loop.

The constraints on which jobs may share a batch, and on which machine, always hold. Three constraints are soft: a
batch may end after its machine's last time window, a job may start after its latest start, and a changeover may be a
forbidden one. The amount by which a state breaks them is its *violation*. The search adds a *penalty* per unit of
violation, so every state has a cost.

Two idioms keep the hot loops fast. Conditions that are hard to predict are combined with ``&`` and ``|``, which need no
branch. A move draws one word of random bits, and shifts it to a fresh part for each ``one_in``, whose odds are tuned.
"""

__all__: list[str] = []

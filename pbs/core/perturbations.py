"""The random moves of table 5.2. They read and change only the genes, so the plan needs a ``refresh`` afterwards."""

import numpy as np

from pbs.core.jit import helper, inline, kernel
from pbs.core.plan import Plan, copy_genes, length, put, refresh, take
from pbs.core.problem import Problem
from pbs.core.rng import below, shuffle, uniform

# In the order of pbs.model.operators.PERTURBATIONS.
(
    BATCH_SPLIT,
    BATCH_SPLIT_QUEIROGA,
    BATCH_MERGE,
    BATCH_SWAP,
    BATCH_SWAP_FIDELIS,
    BATCH_INSERTION,
    MOVE_BATCH,
    JOB_SWAP,
    JOB_INSERTION,
) = range(9)
NONE = -1


@inline
def _family(problem: Problem, plan: Plan, batch: int) -> int:
    return problem.job[plan.order[plan.first[batch]]].family if length(plan, batch) else NONE


@helper
def _load(problem: Problem, jobs: np.ndarray, lo: int, hi: int) -> float:
    load = 0.0
    for at in range(lo, hi):
        load += problem.job[jobs[at]].size
    return load


@inline
def _batch_load(problem: Problem, plan: Plan, batch: int) -> float:
    return _load(problem, plan.order, np.int64(plan.first[batch]), np.int64(plan.first[batch + 1]))


@helper
def random_batch(plan: Plan, rng: np.ndarray) -> int:
    while True:
        batch = below(rng, plan.count[0])
        if length(plan, batch):
            return batch


@helper
def line_of(plan: Plan, machine: int) -> tuple[int, int]:
    """A machine's first batch and the empty batch that ends its line."""
    begin = 0
    for batch in range(plan.count[0]):
        if length(plan, batch) == 0:
            if machine == 0:
                return begin, batch
            machine, begin = machine - 1, batch + 1
    return begin, begin


@helper
def machine_of(plan: Plan, batch: int) -> int:
    machine = 0
    for earlier in range(batch):
        machine += length(plan, earlier) == 0
    return machine


@helper
def random_gap(plan: Plan, rng: np.ndarray, machine: int) -> int:
    begin, end = line_of(plan, machine)
    return begin + below(rng, end - begin + 1)


@inline
def any_gap(plan: Plan, rng: np.ndarray) -> int:
    return random_gap(plan, rng, below(rng, len(plan.line) - 1))


@inline
def other_machine(plan: Plan, rng: np.ndarray, machine: int) -> int:
    """Another machine, or the only one."""
    machines = len(plan.line) - 1
    return (machine + 1 + below(rng, machines - 1)) % machines


@helper
def _random_kin(problem: Problem, plan: Plan, rng: np.ndarray, batch: int, room: float) -> int:
    """Another batch of the same family with ``room`` to spare, or NONE."""
    found, seen, family = NONE, 0, _family(problem, plan, batch)
    for other in range(plan.count[0]):
        if other == batch or _family(problem, plan, other) != family:
            continue
        if room == 0 or _batch_load(problem, plan, other) + room <= problem.capacity:
            seen += 1
            if below(rng, seen) == 0:
                found = other
    return found


@helper
def move_batch(plan: Plan, rng: np.ndarray, elsewhere: bool) -> None:
    """Move a random batch to a random gap: anywhere, or on another machine."""
    batch = random_batch(plan, rng)
    machine = other_machine(plan, rng, machine_of(plan, batch)) if elsewhere else below(rng, len(plan.line) - 1)
    held = take(plan, batch, np.int64(0))
    put(plan, random_gap(plan, rng, machine), np.int64(0), held)


@helper
def split_batch(plan: Plan, rng: np.ndarray, in_place: bool) -> None:
    """Algorithm 5. Where no batch has over two jobs it splits one of two, and failing that moves a batch."""
    largest = 0
    for batch in range(plan.count[0]):
        largest = max(largest, length(plan, batch))
    if largest < 2:
        move_batch(plan, rng, np.bool_(False))
        return
    batch = random_batch(plan, rng)
    while length(plan, batch) < min(3, largest):
        batch = random_batch(plan, rng)
    held = take(plan, batch, np.int64(0))
    shuffle(rng, plan.hand, held)
    cut = 1 + below(rng, held - 1)
    put(plan, batch if in_place else any_gap(plan, rng), np.int64(0), cut)
    put(plan, batch if in_place else any_gap(plan, rng), cut, held)


@helper
def swap_batches(plan: Plan, one: int, other: int) -> None:
    one, other = min(one, other), max(one, other)
    if one != other:
        middle = take(plan, other, np.int64(0))
        held = take(plan, one, middle)
        put(plan, one, np.int64(0), middle)
        put(plan, other, middle, held)


@helper
def _tardy_batch(problem: Problem, plan: Plan, rng: np.ndarray) -> int:
    """A batch drawn in proportion to its weighted tardiness."""
    left = refresh(problem, plan) * uniform(rng)
    for batch in range(plan.count[0]):
        left -= plan.batch[batch].cost
        if left < 0:
            return batch
    return random_batch(plan, rng)


@helper
def _deal_again(problem: Problem, plan: Plan, rng: np.ndarray) -> None:
    """Shuffle the jobs of two batches of a family and deal them in turn, unless a batch would overflow."""
    batch = random_batch(plan, rng)
    kin = _random_kin(problem, plan, rng, batch, 0.0)
    if kin == NONE:
        return
    one, other, held = min(batch, kin), max(batch, kin), np.int64(0)
    for source in (one, other):
        for seat in range(plan.first[source], plan.first[source + 1]):
            plan.hand[held] = plan.order[seat]
            held += 1
    shuffle(rng, plan.hand, held)
    half = (held + 1) // 2
    if max(_load(problem, plan.hand, np.int64(0), half), _load(problem, plan.hand, half, held)) <= problem.capacity:
        take(plan, other, held)
        take(plan, one, held)
        put(plan, one, np.int64(0), half)
        put(plan, other, half, held)


@helper
def _swap_jobs(problem: Problem, plan: Plan, rng: np.ndarray) -> None:
    batch = random_batch(plan, rng)
    kin = _random_kin(problem, plan, rng, batch, 0.0)
    if kin == NONE:
        return
    seat, other = plan.first[batch] + below(rng, length(plan, batch)), plan.first[kin] + below(rng, length(plan, kin))
    growth = problem.job[plan.order[other]].size - problem.job[plan.order[seat]].size
    if max(_batch_load(problem, plan, batch) + growth, _batch_load(problem, plan, kin) - growth) <= problem.capacity:
        plan.order[seat], plan.order[other] = plan.order[other], plan.order[seat]


@helper
def _move_job(problem: Problem, plan: Plan, rng: np.ndarray) -> None:
    """Move a random job to a batch of its family that has room, or else to a new batch."""
    batch = random_batch(plan, rng)
    seat, last = plan.first[batch] + below(rng, length(plan, batch)), plan.first[batch + 1] - 1
    plan.order[seat], plan.order[last] = plan.order[last], plan.order[seat]
    kin = _random_kin(problem, plan, rng, batch, problem.job[plan.order[last]].size)
    held = take(plan, batch, np.int64(0))
    put(plan, batch, np.int64(0), held - 1)
    if kin == NONE:
        put(plan, any_gap(plan, rng), held - 1, held)
    else:
        kin -= held == 1 and kin > batch
        put(plan, kin, held - 1, take(plan, kin, held))


@helper
def perturb_once(problem: Problem, plan: Plan, rng: np.ndarray, kind: int) -> None:
    if kind in (BATCH_SPLIT, BATCH_SPLIT_QUEIROGA):
        split_batch(plan, rng, kind == BATCH_SPLIT_QUEIROGA)
    elif kind in (BATCH_INSERTION, MOVE_BATCH):
        move_batch(plan, rng, kind == MOVE_BATCH)
    elif kind in (BATCH_SWAP, BATCH_SWAP_FIDELIS):
        one = random_batch(plan, rng) if kind == BATCH_SWAP else _tardy_batch(problem, plan, rng)
        swap_batches(plan, one, random_batch(plan, rng))
    elif kind == BATCH_MERGE:
        _deal_again(problem, plan, rng)
    elif kind == JOB_SWAP:
        _swap_jobs(problem, plan, rng)
    else:
        _move_job(problem, plan, rng)


@kernel
def perturb(problem: Problem, plan: Plan, rng: np.ndarray, genes: np.ndarray, kind: int, most: int) -> None:
    """Algorithm 4: the plan becomes ``genes`` after 1 to ``most`` random moves of one kind."""
    copy_genes(genes, plan.genes)
    for _ in range(1 + below(rng, most)):
        perturb_once(problem, plan, rng, kind)

"""The neighbourhoods of section 4.1.5. Each tries one source batch against the targets ``lo`` to ``hi`` - 1."""

import numpy as np

from pbs.core.jit import helper
from pbs.core.moves import Best, Edit, alone, consider, edit_at_least, edit_change, joined, less, nothing, whole
from pbs.core.plan import Plan

# In the order of pbs.model.operators.NEIGHBOURHOODS.
(
    JOB_INSERTION,
    JOB_SWAP,
    BATCH_INSERTION,
    BATCH_SWAP,
    BATCH_MERGE,
    JOB_INSERTION_BILYK,
    JOB_INSERTION_QUEIROGA,
    BATCH_SWAP_BILYK,
    BATCH_INSERTION_FIDELIS,
) = range(9)


@helper
def insert_jobs(
    plan: Plan, best: Best, capacity: float, source: int, lo: int, hi: int, join: bool, opening: bool
) -> None:
    """Move one job into a batch of its family (``join``) or into a new batch (``opening``)."""
    batch, family = whole(plan, source), plan.batch[source].family
    for seat in range(batch.lo, batch.hi):
        out, job = Edit(source, np.int64(1), less(plan, batch, seat)), alone(plan, seat)
        known, room = edit_change(plan, out), capacity - plan.seat[seat].size
        for target in range(max(lo, 0), hi):
            if join and plan.batch[target].family == family and plan.batch[target].load <= room and target != source:
                consider(plan, best, out, Edit(target, np.int64(1), joined(whole(plan, target), job)), known)
            if opening:
                consider(plan, best, out, Edit(target, np.int64(0), job), known)


@helper
def swap_jobs(plan: Plan, best: Best, capacity: float, source: int, lo: int, hi: int) -> None:
    """Exchange two jobs of a family."""
    here = whole(plan, source)
    for target in range(max(lo, source + 1), hi):
        if plan.batch[target].family != plan.batch[source].family:
            continue
        there = whole(plan, target)
        for seat in range(here.lo, here.hi):
            for other in range(there.lo, there.hi):
                growth = plan.seat[other].size - plan.seat[seat].size
                if plan.batch[source].load + growth <= capacity and plan.batch[target].load - growth <= capacity:
                    one = Edit(source, np.int64(1), joined(less(plan, here, seat), alone(plan, other)))
                    two = Edit(target, np.int64(1), joined(less(plan, there, other), alone(plan, seat)))
                    consider(plan, best, one, two, edit_at_least(plan, one))


@helper
def insert_batch(plan: Plan, best: Best, source: int, lo: int, hi: int) -> None:
    """Move a batch into any gap."""
    out, batch = Edit(source, np.int64(1), nothing()), whole(plan, source)
    known = edit_change(plan, out)
    for target in range(max(lo, 0), hi):
        consider(plan, best, out, Edit(target, np.int64(0), batch), known)


@helper
def swap_batches(plan: Plan, best: Best, source: int, lo: int, hi: int) -> None:
    """Exchange two batches."""
    for target in range(max(lo, source + 1), hi):
        if plan.batch[target].family >= 0:
            one = Edit(source, np.int64(1), whole(plan, target))
            consider(plan, best, one, Edit(target, np.int64(1), whole(plan, source)), edit_at_least(plan, one))


@helper
def merge_batches(plan: Plan, best: Best, capacity: float, source: int, lo: int, hi: int) -> None:
    """Join two batches of a family: in the earlier place on one machine, in either place on two."""
    here = plan.batch[source]
    for target in range(max(lo, source + 1), hi):
        there = plan.batch[target]
        if there.family == here.family and here.load + there.load <= capacity:
            merged = joined(whole(plan, source), whole(plan, target))
            for side in range(1 if here.machine == there.machine else 2):
                out = Edit(source if side else target, np.int64(1), nothing())
                consider(
                    plan, best, out, Edit(target if side else source, np.int64(1), merged), edit_at_least(plan, out)
                )


@helper
def scan(plan: Plan, best: Best, capacity: float, kind: int, source: int, lo: int, hi: int) -> None:
    """Try the moves of one neighbourhood."""
    batch = plan.batch[source]
    if kind == JOB_INSERTION_QUEIROGA:
        lo, hi = max(lo, plan.line[batch.machine]), min(hi, batch.line_end + 1)
    elif kind == BATCH_SWAP_BILYK:
        lo = max(lo, batch.line_end)
    if kind in (JOB_INSERTION, JOB_INSERTION_BILYK, JOB_INSERTION_QUEIROGA):
        insert_jobs(plan, best, capacity, source, lo, hi, np.bool_(True), kind != JOB_INSERTION_BILYK)
    elif kind == JOB_SWAP:
        swap_jobs(plan, best, capacity, source, lo, hi)
    elif kind in (BATCH_INSERTION, BATCH_INSERTION_FIDELIS):
        insert_batch(plan, best, source, lo, hi)
    elif kind in (BATCH_SWAP, BATCH_SWAP_BILYK):
        swap_batches(plan, best, source, lo, hi)
    else:
        merge_batches(plan, best, capacity, source, lo, hi)

"""The neighbourhoods of section 4.1.5. Each tries one source batch against the targets ``lo`` to ``hi`` - 1."""

import numpy as np

from pbs.core.primitives.jit import helper
from pbs.core.sequences.moves import (
    BestMove,
    consider,
    edit_bound,
    edit_change,
    inserting,
    joined,
    no_jobs,
    replacing,
    single_job,
    whole_batch,
    without_job,
)
from pbs.core.sequences.state import NO_FAMILY, Sequences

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
def job_insertions(
    state: Sequences, best: BestMove, capacity: float, source: int, lo: int, hi: int, may_join: bool, may_open: bool
) -> None:
    """Move one job into a batch of its family (``may_join``) or into a new batch (``may_open``)."""
    here = whole_batch(state, source)
    family = state.batch[source].family
    for entry in range(here.lo, here.hi):
        job = single_job(state, entry)
        removal = replacing(source, without_job(state, here, entry))
        removal_change = edit_change(state, removal)
        max_load = capacity - state.entry[entry].size
        for target in range(max(lo, 0), hi):  # the max tells the compiler that no index is negative
            there = state.batch[target]
            if may_join and there.family == family and there.load <= max_load and target != source:
                grown = joined(whole_batch(state, target), job)
                consider(state, best, removal, replacing(target, grown), removal_change)
            if may_open:
                consider(state, best, removal, inserting(target, job), removal_change)


@helper
def job_swaps(state: Sequences, best: BestMove, capacity: float, source: int, lo: int, hi: int) -> None:
    """Exchange two jobs of a family."""
    here = whole_batch(state, source)
    for target in range(max(lo, source + 1), hi):
        if state.batch[target].family != state.batch[source].family:
            continue
        there = whole_batch(state, target)
        for entry in range(here.lo, here.hi):
            for other in range(there.lo, there.hi):
                growth = state.entry[other].size - state.entry[entry].size
                if state.batch[source].load + growth <= capacity and state.batch[target].load - growth <= capacity:
                    at_source = replacing(source, joined(without_job(state, here, entry), single_job(state, other)))
                    at_target = replacing(target, joined(without_job(state, there, other), single_job(state, entry)))
                    consider(state, best, at_source, at_target, edit_bound(state, at_source))


@helper
def batch_insertions(state: Sequences, best: BestMove, source: int, lo: int, hi: int) -> None:
    """Move a batch into any gap."""
    batch = whole_batch(state, source)
    removal = replacing(source, no_jobs())
    removal_change = edit_change(state, removal)
    for target in range(max(lo, 0), hi):
        consider(state, best, removal, inserting(target, batch), removal_change)


@helper
def batch_swaps(state: Sequences, best: BestMove, source: int, lo: int, hi: int) -> None:
    """Exchange two batches."""
    for target in range(max(lo, source + 1), hi):
        if state.batch[target].family != NO_FAMILY:
            at_source = replacing(source, whole_batch(state, target))
            at_target = replacing(target, whole_batch(state, source))
            consider(state, best, at_source, at_target, edit_bound(state, at_source))


@helper
def batch_merges(state: Sequences, best: BestMove, capacity: float, source: int, lo: int, hi: int) -> None:
    """Join two batches of a family: in the earlier place on one machine, in either place on two."""
    here = state.batch[source]
    for target in range(max(lo, source + 1), hi):
        there = state.batch[target]
        if there.family == here.family and here.load + there.load <= capacity:
            merged = joined(whole_batch(state, source), whole_batch(state, target))
            for at_target in range(1 if here.machine == there.machine else 2):
                removal = replacing(source if at_target else target, no_jobs())
                merge = replacing(target if at_target else source, merged)
                consider(state, best, removal, merge, edit_bound(state, removal))


@helper
def scan(state: Sequences, best: BestMove, capacity: float, kind: int, source: int, lo: int, hi: int) -> None:
    """Try the moves of one neighbourhood."""
    batch = state.batch[source]
    if kind == JOB_INSERTION_QUEIROGA:  # on the same machine
        lo = max(lo, state.sequence_start[batch.machine])
        hi = min(hi, batch.sentinel + 1)
    elif kind == BATCH_SWAP_BILYK:  # on another machine
        lo = max(lo, batch.sentinel)

    if kind in (JOB_INSERTION, JOB_INSERTION_BILYK, JOB_INSERTION_QUEIROGA):
        job_insertions(state, best, capacity, source, lo, hi, np.bool_(True), kind != JOB_INSERTION_BILYK)
    elif kind == JOB_SWAP:
        job_swaps(state, best, capacity, source, lo, hi)
    elif kind in (BATCH_INSERTION, BATCH_INSERTION_FIDELIS):
        batch_insertions(state, best, source, lo, hi)
    elif kind in (BATCH_SWAP, BATCH_SWAP_BILYK):
        batch_swaps(state, best, source, lo, hi)
    else:
        batch_merges(state, best, capacity, source, lo, hi)

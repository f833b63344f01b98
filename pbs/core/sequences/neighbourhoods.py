"""The neighbourhoods of the local search (section 4.1.5 and table 5.3).

Each function considers the moves between one *source* batch and the *targets* in ``range(begin, stop)``, and records
the best in ``best``. A target is a batch, or the gap before it. Swaps and merges are symmetric, so they consider only
targets after the source. The state must be refreshed, and is not changed.
"""

import numpy as np

from pbs.core.primitives.jit import helper
from pbs.core.sequences.moves import (
    BestMove,
    batch_draft,
    bound_edit,
    consider_move,
    empty_draft,
    evaluate_edit,
    insertion,
    job_draft,
    join_drafts,
    replacement,
    without_job,
)
from pbs.core.sequences.state import NO_FAMILY, Sequences
from pbs.model.operators import NEIGHBOURHOODS

# Kernels identify a neighbourhood by its number. docs/algorithms.md defines each of them.
JOB_INSERTION = NEIGHBOURHOODS.index("job_insertion")
JOB_INSERTION_BILYK = NEIGHBOURHOODS.index("job_insertion_bilyk")
JOB_INSERTION_QUEIROGA = NEIGHBOURHOODS.index("job_insertion_queiroga")
JOB_SWAP = NEIGHBOURHOODS.index("job_swap")
BATCH_INSERTION = NEIGHBOURHOODS.index("batch_insertion")
BATCH_INSERTION_FIDELIS = NEIGHBOURHOODS.index("batch_insertion_fidelis")
BATCH_SWAP = NEIGHBOURHOODS.index("batch_swap")
BATCH_SWAP_BILYK = NEIGHBOURHOODS.index("batch_swap_bilyk")
BATCH_MERGE = NEIGHBOURHOODS.index("batch_merge")


@helper
def scan_job_insertions(
    state: Sequences,
    best: BestMove,
    capacity: float,
    source: int,
    begin: int,
    stop: int,
    into_existing_batch: bool,
    into_new_batch: bool,
) -> None:
    """Consider moving each job of the source into another batch of its family, or into a new batch in a gap."""
    source_jobs = batch_draft(state, source)
    family = state.batch[source].family
    for entry in range(source_jobs.begin, source_jobs.stop):
        job = job_draft(state, entry)
        removal = replacement(source, without_job(state, source_jobs, entry))
        removal_change = evaluate_edit(state, removal)
        max_load = capacity - state.entry[entry].size
        for target in range(max(begin, 0), stop):  # The max tells the compiler that no index is negative.
            batch = state.batch[target]
            if into_existing_batch and batch.family == family and batch.load <= max_load and target != source:
                enlarged = join_drafts(batch_draft(state, target), job)
                consider_move(state, best, removal, replacement(target, enlarged), removal_change)
            if into_new_batch:
                consider_move(state, best, removal, insertion(target, job), removal_change)


@helper
def _scan_job_swaps(state: Sequences, best: BestMove, capacity: float, source: int, begin: int, stop: int) -> None:
    """Consider exchanging each job of the source with each job of a later batch of its family."""
    source_jobs = batch_draft(state, source)
    for target in range(max(begin, source + 1), stop):
        if state.batch[target].family != state.batch[source].family:
            continue
        target_jobs = batch_draft(state, target)
        for entry in range(source_jobs.begin, source_jobs.stop):
            for other_entry in range(target_jobs.begin, target_jobs.stop):
                growth = state.entry[other_entry].size - state.entry[entry].size
                if state.batch[source].load + growth <= capacity and state.batch[target].load - growth <= capacity:
                    new_source = join_drafts(without_job(state, source_jobs, entry), job_draft(state, other_entry))
                    new_target = join_drafts(without_job(state, target_jobs, other_entry), job_draft(state, entry))
                    source_edit = replacement(source, new_source)
                    target_edit = replacement(target, new_target)
                    consider_move(state, best, source_edit, target_edit, bound_edit(state, source_edit))


@helper
def scan_batch_insertions(state: Sequences, best: BestMove, source: int, begin: int, stop: int) -> None:
    """Consider moving the source into each gap."""
    source_jobs = batch_draft(state, source)
    removal = replacement(source, empty_draft())
    removal_change = evaluate_edit(state, removal)
    for target in range(max(begin, 0), stop):  # The max tells the compiler that no index is negative.
        consider_move(state, best, removal, insertion(target, source_jobs), removal_change)


@helper
def _scan_batch_swaps(state: Sequences, best: BestMove, source: int, begin: int, stop: int) -> None:
    """Consider exchanging the source with each later batch."""
    for target in range(max(begin, source + 1), stop):
        if state.batch[target].family != NO_FAMILY:
            source_edit = replacement(source, batch_draft(state, target))
            target_edit = replacement(target, batch_draft(state, source))
            consider_move(state, best, source_edit, target_edit, bound_edit(state, source_edit))


@helper
def _scan_batch_merges(state: Sequences, best: BestMove, capacity: float, source: int, begin: int, stop: int) -> None:
    """Consider merging the source with each later batch of its family.

    If both are on one machine, the merged batch takes the earlier position. Otherwise both positions are tried.
    """
    source_batch = state.batch[source]
    for target in range(max(begin, source + 1), stop):
        target_batch = state.batch[target]
        if target_batch.family == source_batch.family and source_batch.load + target_batch.load <= capacity:
            merged = join_drafts(batch_draft(state, source), batch_draft(state, target))
            positions = 1 if source_batch.machine == target_batch.machine else 2
            for keeps_target in range(positions):
                emptied = source if keeps_target else target
                kept = target if keeps_target else source
                removal = replacement(emptied, empty_draft())
                consider_move(state, best, removal, replacement(kept, merged), bound_edit(state, removal))


@helper
def scan(
    state: Sequences, best: BestMove, capacity: float, neighbourhood: int, source: int, begin: int, stop: int
) -> None:
    """Consider the moves of one neighbourhood.

    BATCH_INSERTION_FIDELIS differs from BATCH_INSERTION only in its sources, which the caller chooses.
    """
    batch = state.batch[source]
    if neighbourhood == JOB_INSERTION_QUEIROGA:  # The targets must be on the source's machine.
        begin = max(begin, state.sequence_start[batch.machine])
        stop = min(stop, batch.sentinel + 1)
    elif neighbourhood == BATCH_SWAP_BILYK:  # The targets must be on another machine.
        begin = max(begin, batch.sentinel)

    if neighbourhood in (JOB_INSERTION, JOB_INSERTION_BILYK, JOB_INSERTION_QUEIROGA):
        into_new_batch = neighbourhood != JOB_INSERTION_BILYK
        scan_job_insertions(state, best, capacity, source, begin, stop, np.bool_(True), into_new_batch)
    elif neighbourhood == JOB_SWAP:
        _scan_job_swaps(state, best, capacity, source, begin, stop)
    elif neighbourhood in (BATCH_INSERTION, BATCH_INSERTION_FIDELIS):
        scan_batch_insertions(state, best, source, begin, stop)
    elif neighbourhood in (BATCH_SWAP, BATCH_SWAP_BILYK):
        _scan_batch_swaps(state, best, source, begin, stop)
    else:
        _scan_batch_merges(state, best, capacity, source, begin, stop)

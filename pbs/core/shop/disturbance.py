"""How much the edits of a move would disturb an earlier plan, counted in jobs that change machine.

A line's disturbance is a sum over its batches, and over pairs of neighbours that have changed their order. It does
not depend on the times, so a move changes it only from its first edit of a line to its last.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline
from pbs.core.shop.editing import edited_rows
from pbs.core.shop.evaluation import end_of_edits
from pbs.core.shop.machine_sequences import MachineSequences

NEW = -1  # the machine and the batch of a job that had none
SPLIT = 0.5  # for each further batch that an old batch's jobs are spread over
SHIFT = 0.1  # for a job that moves by the length of a batch
MAX_SHIFT = 5.0  # lengths: further is no worse
ANCHOR = np.dtype([("machine", "i8"), ("batch", "i8"), ("start", "f8")])  # the start is in lengths of a batch


class Anchors(NamedTuple):
    job: np.ndarray  # (n,) of ANCHOR: where each was
    seen: np.ndarray  # (old batches + 1,) working space: the last visit that met each; the last entry counts visits


def new_anchors(job: np.ndarray) -> Anchors:
    return Anchors(job, np.zeros(job["batch"].max(initial=0) + 2, np.int64))


@inline
def _batch_disturbance(state: MachineSequences, anchors: Anchors, machine: int, row: int) -> tuple[float, int, float]:
    """Also returns how many old jobs it has, and their mean start."""
    anchors.seen[-1] += 1
    disturbance = total_start = 0.0
    old_jobs = 0
    for at in range(state.batch[row].count):
        anchor = anchors.job[state.member[row, at]]
        if anchor.batch != NEW:
            disturbance += (anchor.machine != machine) + SPLIT * (anchors.seen[anchor.batch] != anchors.seen[-1])
            anchors.seen[anchor.batch] = anchors.seen[-1]
            total_start += anchor.start
            old_jobs += 1
    start = total_start / max(1, old_jobs)
    for at in range(state.batch[row].count):
        anchor = anchors.job[state.member[row, at]]
        disturbance += (anchor.batch != NEW) * SHIFT * min(abs(anchor.start - start), MAX_SHIFT)
    return disturbance, old_jobs, start


@helper
def _stretch_disturbance(
    state: MachineSequences, anchors: Anchors, machine: int, lo: int, hi: int, edited: int
) -> float:
    """Of the positions ``lo`` to ``hi`` - 1 with their two neighbours; or of so many ``edited`` rows in their place."""
    count = hi - lo if edited < 0 else edited
    total = last_start = 0.0
    last_jobs = 0
    for at in range(-1, count + 1):
        position = hi if at == count else lo + at
        if edited >= 0 and 0 <= at < count:
            row = state.rows[unsigned(at)]
        elif 1 <= position <= state.line[unsigned(machine)].length:
            row = state.step[unsigned(machine), unsigned(position)].row
        else:
            continue
        disturbance, old_jobs, start = _batch_disturbance(state, anchors, machine, row)
        total += disturbance
        if old_jobs:
            total += (last_jobs > 0) * SHIFT * (last_jobs + old_jobs) * min(max(0.0, last_start - start), MAX_SHIFT)
            last_jobs, last_start = old_jobs, start
    return total


@helper
def disturbance_change(state: MachineSequences, anchors: Anchors) -> float:
    change = 0.0
    first = 0
    while first < state.status[0].edits:
        last = end_of_edits(state, first)
        machine, lo = state.edit[first].machine, state.edit[first].position
        count, hi = edited_rows(state, first, last)
        change += _stretch_disturbance(state, anchors, machine, lo, hi, count)
        change -= _stretch_disturbance(state, anchors, machine, lo, hi, np.int64(-1))
        first = last
    return change

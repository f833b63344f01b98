"""The kernel of the beam search, which expands the nodes that ``beam_layers`` describes, layer after layer.

A node's children either run one more batch on the machine that is free first, or wait for the next release. For each
family and each length of batch, choosing the jobs is a knapsack problem, in which a job gains the difference between
its price and its tardiness in this batch. Branch and bound lists the fillings that are good enough for their layer.

The jobs of the problem must be sorted by family, and within a family by processing time.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.job_cost import job_cost
from pbs.core.primitives.bits import WORD_BITS, trailing_zeros, unsigned
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.problem import TINY, Problem
from pbs.core.slots.beam_layers import NO_NODE, RING, Beam, claim_place, is_dominated, row_for
from pbs.core.slots.beam_prices import Prices, job_price, value_of_time_from

_MAX_BRANCHES = 300  # This limits the search of one knapsack problem, beyond its first filling.
_WORK_PER_BRANCH = 4


class _Parent(NamedTuple):
    """The node that is being expanded."""

    row: int
    place: int
    entry: int  # in the trail
    start: float  # when its next batch starts


@inline
def _list_remaining(beam: Beam, row: int, place: int) -> int:
    """Write a node's remaining jobs to ``beam.remaining`` in ascending order, and return their number."""
    count = 0
    for word in range(beam.unscheduled.shape[2]):
        bits = beam.unscheduled[row, place, word]
        while bits:
            beam.remaining[unsigned(count)] = WORD_BITS * word + trailing_zeros(bits)
            count += 1
            bits &= bits - 1
    return count


@helper
def _total_price(prices: Prices, beam: Beam, remaining_count: int, time: float) -> float:
    """Return the sum of the remaining jobs' prices at a time."""
    beam.status[0].work += remaining_count
    total = 0.0
    for index in range(remaining_count):
        total += job_price(prices, beam.remaining[unsigned(index)], time)
    return total


@inline
def _occupy_first_machine(beam: Beam, parent: _Parent, end: float) -> None:
    """Set ``beam.next_free`` to the parent's free times, with its first machine busy until ``end``."""
    free = beam.free[parent.row, parent.place]
    last = len(free) - 1
    for machine in range(last):
        beam.next_free[machine] = min(max(free[machine], end), free[machine + 1])
    beam.next_free[last] = max(free[last], end)


@inline
def _layer_and_time_value(prices: Prices, beam: Beam) -> tuple[int, float]:
    """Return the row of a child with the free times ``beam.next_free``, and the value of the time that it has left."""
    total_time = 0.0
    value = 0.0
    for machine in range(len(beam.next_free)):
        total_time += beam.next_free[machine]
        value += value_of_time_from(prices, beam.next_free[machine])
    return row_for(beam, total_time), value


@helper
def _add_child(
    problem: Problem, beam: Beam, parent: _Parent, row: int, estimate: float, count: int, end: float
) -> None:
    """Add the child that runs the taken ones of the first ``count`` candidates until ``end``, or waits if 0."""
    node = beam.node[parent.row, parent.place]
    key = beam.rank[parent.row, parent.place].key
    if node.has_waited != (count == 0):
        key ^= beam.job_key[len(problem.job)]
    for index in range(count):
        key ^= beam.job_key[beam.candidate[index].job] * beam.candidate[index].is_taken
    place = claim_place(beam, row, key, estimate)
    if place == NO_NODE:
        return

    for word in range(beam.unscheduled.shape[2]):
        beam.unscheduled[row, place, word] = beam.unscheduled[parent.row, parent.place, word]
    for machine in range(len(beam.next_free)):
        beam.free[row, place, machine] = beam.next_free[machine]
    child = beam.node[row, place]
    child.parent = parent.entry
    child.has_waited = count == 0
    child.cost = node.cost
    for index in range(count):
        if beam.candidate[index].is_taken:
            job = beam.candidate[index].job
            beam.unscheduled[row, place, job // WORD_BITS] ^= 1 << (job % WORD_BITS)
            child.cost += job_cost(problem.job[job], end)


@inline
def _rank_candidates(problem: Problem, prices: Prices, beam: Beam, count: int, end: float) -> None:
    """Set what each candidate gains in a batch that ends at ``end``, and sort them by gain per size, highest first."""
    candidates = beam.candidate
    beam.status[0].work += 3 * count
    for index in range(count):
        job = candidates[unsigned(index)].job
        size = problem.job[unsigned(job)].size
        gain = job_price(prices, job, beam.next_free[0]) - job_cost(problem.job[unsigned(job)], end)
        density = gain / (size + TINY)
        # The order for the previous length of batch is nearly right, which suits an insertion sort.
        place = index
        while place and candidates[unsigned(place - 1)].density < density:
            candidates[unsigned(place)] = candidates[unsigned(place - 1)]
            place -= 1
        candidate = candidates[unsigned(place)]
        candidate.job = job
        candidate.size = size
        candidate.gain = gain
        candidate.density = density
        candidate.is_taken = False


@inline
def _gain_bound(beam: Beam, first: int, count: int, room: float) -> float:
    """Return an upper bound on what the candidates from ``first`` on can gain in the given room."""
    gain = 0.0
    room_left = room
    for index in range(first, count):
        candidate = beam.candidate[unsigned(index)]
        if candidate.gain < 0:
            break
        if candidate.size <= room_left:
            gain += candidate.gain
            room_left -= candidate.size
        elif candidate.size <= room:
            return gain + candidate.density * room_left
    return gain


@inline
def _is_useful_filling(problem: Problem, beam: Beam, parent: _Parent, count: int, duration: float) -> bool:
    """Return whether the taken candidates form a batch that no other child does better.

    The batch must need its whole duration, and any wait before it. No other job that gains may fit.
    """
    needs_duration = False
    needs_wait = not beam.node[parent.row, parent.place].has_waited
    load = 0.0
    smallest_left_out = np.inf
    for index in range(count):
        candidate = beam.candidate[unsigned(index)]
        if candidate.is_taken:
            job = problem.job[unsigned(candidate.job)]
            needs_duration |= job.duration == duration
            needs_wait |= job.release == parent.start
            load += candidate.size
        elif candidate.gain >= 0:
            smallest_left_out = min(smallest_left_out, candidate.size)
    return needs_duration and needs_wait and load <= problem.capacity < load + smallest_left_out


@helper
def _add_fillings(
    problem: Problem, beam: Beam, parent: _Parent, row: int, empty_estimate: float, count: int, duration: float
) -> None:
    """Add a child for each good way to fill a batch. ``empty_estimate`` is a child's estimate without any gain."""
    candidates = beam.candidate
    room = problem.capacity
    gain = 0.0
    index = 0  # The candidates before this one have been decided.
    for _ in range(count + _MAX_BRANCHES):
        beam.status[0].work += _WORK_PER_BRANCH + (count - index) // 4
        if empty_estimate - gain - _gain_bound(beam, index, count, room) < beam.layer[row].limit:
            while index < count and candidates[unsigned(index)].size > room:
                index += 1
            if index < count:
                candidates[unsigned(index)].is_taken = True
                room -= candidates[unsigned(index)].size
                gain += candidates[unsigned(index)].gain
                index += 1
                continue
            if _is_useful_filling(problem, beam, parent, count, duration):
                _add_child(problem, beam, parent, row, empty_estimate - gain, count, parent.start + duration)

        # Backtrack: leave out the last candidate that was taken.
        while index and not candidates[unsigned(index - 1)].is_taken:
            index -= 1
        if index == 0:
            return
        candidates[unsigned(index - 1)].is_taken = False
        room += candidates[unsigned(index - 1)].size
        gain -= candidates[unsigned(index - 1)].gain


@inline
def _add_batches(problem: Problem, prices: Prices, beam: Beam, parent: _Parent, remaining_count: int) -> None:
    """Add the children that start a batch, for each family and each processing time of its released jobs."""
    cost = beam.node[parent.row, parent.place].cost
    price_at_start = _total_price(prices, beam, remaining_count, parent.start)
    family = -1
    count = 0
    ranked_count = 0
    total_price = price_at_start
    for index in range(remaining_count):
        job = problem.job[unsigned(beam.remaining[index])]
        if job.family != family:
            family = job.family
            count = 0
            ranked_count = 0
            total_price = price_at_start
        if job.release <= parent.start:
            beam.candidate[unsigned(count)].job = beam.remaining[index]
            count += 1
        if index + 1 < remaining_count:
            following = problem.job[unsigned(beam.remaining[index + 1])]
            if following.family == family and following.duration == job.duration:
                continue
        if count == ranked_count:
            continue
        ranked_count = count

        end = parent.start + job.duration
        _occupy_first_machine(beam, parent, end)
        row, time_value = _layer_and_time_value(prices, beam)
        _rank_candidates(problem, prices, beam, count, end)
        # Prices never fall with time, so the sum for a shorter batch rules out most lengths without a new sum.
        most_gain = _gain_bound(beam, 0, count, problem.capacity)
        if cost + total_price - time_value - most_gain < beam.layer[row].limit:
            total_price = _total_price(prices, beam, remaining_count, beam.next_free[0])
            _add_fillings(problem, beam, parent, row, cost + total_price - time_value, count, job.duration)


@inline
def _add_wait(problem: Problem, prices: Prices, beam: Beam, parent: _Parent, remaining_count: int) -> None:
    """Add the child that starts nothing before the next release, if any job is still to be released."""
    next_release = np.inf
    for index in range(remaining_count):
        release = problem.job[unsigned(beam.remaining[index])].release
        if release > parent.start:
            next_release = min(next_release, release)
    if next_release == np.inf:
        return
    for machine in range(len(beam.next_free)):
        beam.next_free[machine] = max(beam.free[parent.row, parent.place, machine], next_release)
    row, time_value = _layer_and_time_value(prices, beam)
    cost = beam.node[parent.row, parent.place].cost
    estimate = cost + _total_price(prices, beam, remaining_count, next_release) - time_value
    if estimate < beam.layer[row].limit:
        _add_child(problem, beam, parent, row, estimate, 0, next_release)


@inline
def _expand(problem: Problem, prices: Prices, beam: Beam, row: int, place: int) -> None:
    """Add a node to the trail, and its children to the later layers."""
    status = beam.status[0]
    node = beam.node[row, place]
    total_time = 0.0
    for machine in range(len(beam.next_free)):
        total_time += beam.free[row, place, machine]
    if node.cost >= status.best_cost:
        return
    if not node.has_waited and is_dominated(beam, beam.rank[row, place].key, node.cost, total_time):
        return

    entry = status.trail_length
    status.trail_length += 1
    beam.trail_parent[entry] = node.parent
    for word in range(beam.unscheduled.shape[2]):
        beam.trail_unscheduled[entry, word] = beam.unscheduled[row, place, word]

    remaining_count = _list_remaining(beam, row, place)
    status.work += 2 * remaining_count
    if remaining_count == 0:
        status.best = entry
        status.best_cost = node.cost
        return
    parent = _Parent(row, place, entry, beam.free[row, place, 0])
    _add_batches(problem, prices, beam, parent, remaining_count)
    _add_wait(problem, prices, beam, parent, remaining_count)


@kernel
def expand_nodes(problem: Problem, beam: Beam, prices: Prices, work: int) -> None:
    """Expand nodes until about this much work is done, or the pass is finished."""
    status = beam.status[0]
    status.work = 0
    while status.work < work and status.node_count and status.trail_length < len(beam.trail_parent):
        row = status.layer & (RING - 1)
        layer = beam.layer[row]
        if layer.count:
            layer.count -= 1
            status.node_count -= 1
            _expand(problem, prices, beam, row, layer.count)
        else:
            layer.limit = np.inf
            status.layer += 1

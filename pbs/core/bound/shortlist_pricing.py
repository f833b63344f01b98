"""The computation of ``pricing``, restricted to a shortlist and done for a block of arcs at a time.

An arc or a job that is not listed may be more profitable, so the value found here is an estimate and not a bound.

``price_shortlist`` writes the shortlist's gains, profits and best paths. ``compute_subgradient`` reads them, so it
describes the multipliers that were priced last. It also adds the relaxed solution to a ``Usage``, which is the only
state here that accumulates from one iteration to the next.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts
from pbs.core.bound.grid import Grid
from pbs.core.bound.knapsack import Knapsack, add_item, new_knapsack, solve_knapsack
from pbs.core.bound.shortlist import Blocks, Paths, Shortlist
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import helper, inline
from pbs.core.primitives.vectors import WIDTH, Vector, aligned_zeros, broadcast, load, maximum, minimum, store

# WIDTH is a power of two, so the low bits of an arc's position are its lane, and the remaining bits are its block.
_LANE_BITS = WIDTH.bit_length() - 1
_LANE_MASK = WIDTH - 1
# `_pack_equal_sizes` is unrolled to select this many jobs in one pass over the entries.
_JOBS_PER_PASS = 4


@by_reference
class Usage(NamedTuple):
    """A weighted sum of the relaxed solutions so far. Divided by the total weight, it is the average solution."""

    batches: np.ndarray  # (kinds, horizon) the number of machines that take each arc
    jobs: np.ndarray  # (horizon, jobs) how often each job starts at each step


@by_reference
class Workspace(NamedTuple):
    """Scratch arrays for the knapsacks."""

    knapsack: Knapsack  # for a single arc
    rows: np.ndarray  # (rows, WIDTH) for all arcs of a block at once


def new_usage(grid: Grid) -> Usage:
    return Usage(batches=np.zeros((len(grid.kind), grid.horizon)), jobs=np.zeros((grid.horizon, len(grid.job))))


def new_workspace(grid: Grid) -> Workspace:
    knapsack = new_knapsack(grid)
    # `_pack_equal_sizes` needs one row per job, and `_pack_integer_sizes` needs two rows per capacity.
    row_count = max(len(knapsack.item), 2 * (grid.capacity_units + 1))
    return Workspace(knapsack, aligned_zeros(row_count, WIDTH))


@inline
def _set_gains(grid: Grid, cuts: Cuts, shortlist: Shortlist, multipliers: np.ndarray, block: int) -> Vector:
    """Write the gains of a block's entries, and return the cut bonuses of its arcs."""
    blocks = shortlist.blocks
    links = shortlist.links
    for entry in range(blocks.first_entry[block], blocks.first_entry[block + 1]):
        job_multiplier = multipliers[unsigned(blocks.job[unsigned(entry)])]
        store(blocks.gain, entry, 0, broadcast(job_multiplier) - load(blocks.cost, entry, 0))
    bonus = broadcast(0.0)
    for link in range(links.first_link[block], links.first_link[block + 1]):
        cut = links.cut[unsigned(link)]
        cut_multiplier = multipliers[unsigned(len(grid.job) + cut)]
        if cut_multiplier == 0:
            continue
        penalty = broadcast(cut_multiplier) * load(links.in_window, link, 0)
        bonus = bonus + penalty * broadcast(cuts.cut[unsigned(cut)].residual)
        for index in range(links.first_penalised[unsigned(link)], links.first_penalised[unsigned(link + 1)]):
            entry = links.penalised[unsigned(index)]
            if grid.equal_sizes:
                store(blocks.gain, entry, 0, load(blocks.gain, entry, 0) - penalty)
            else:
                size = grid.job[unsigned(blocks.job[unsigned(entry)])].size
                store(blocks.gain, entry, 0, load(blocks.gain, entry, 0) - penalty * broadcast(size))
    return bonus


@inline
def _pack_equal_sizes(grid: Grid, blocks: Blocks, leftover: np.ndarray, block: int) -> Vector:
    """Return the knapsack profits of a block's arcs for equal sizes: the sums of their highest positive gains.

    Each pass sifts out the four highest gains, and keeps the others in ``leftover`` for the next pass.
    """
    first_entry = blocks.first_entry[block]
    entry_count = blocks.first_entry[block + 1] - first_entry
    profit = broadcast(0.0)
    job_count = min(int(grid.kind[blocks.kind[block]].capacity), entry_count)
    for jobs_left in range(job_count, 0, -_JOBS_PER_PASS):
        is_first_pass = jobs_left == job_count
        highest = second = third = fourth = broadcast(0.0)
        for index in range(entry_count):
            gain = load(blocks.gain, first_entry + index, 0) if is_first_pass else load(leftover, index, 0)
            highest, gain = maximum(highest, gain), minimum(highest, gain)
            second, gain = maximum(second, gain), minimum(second, gain)
            third, gain = maximum(third, gain), minimum(third, gain)
            fourth, gain = maximum(fourth, gain), minimum(fourth, gain)
            store(leftover, index, 0, gain)
        # In the last pass, the batch may have room for fewer than four jobs.
        profit = profit + highest
        profit = profit + second * broadcast(1.0 * (jobs_left > 1))
        profit = profit + third * broadcast(1.0 * (jobs_left > 2))
        profit = profit + fourth * broadcast(1.0 * (jobs_left > 3))
    return profit


@inline
def _pack_integer_sizes(grid: Grid, blocks: Blocks, best_gain: np.ndarray, block: int) -> Vector:
    """Return the 0-1 knapsack profits of a block's arcs, by dynamic programming over the capacity.

    Row ``before + c`` of ``best_gain`` holds the highest gain from the entries so far within the capacity c. Two sets
    of rows alternate, because an update in place compiles to masked stores, which are slow on AMD processors.
    """
    before = 0
    after = grid.capacity_units + 1
    for capacity in range(grid.capacity_units + 1):
        store(best_gain, capacity, 0, broadcast(0.0))
    for entry in range(blocks.first_entry[block], blocks.first_entry[block + 1]):
        gain = load(blocks.gain, entry, 0)
        size = int(grid.job[unsigned(blocks.job[unsigned(entry)])].size)
        for capacity in range(size):
            store(best_gain, after + capacity, 0, load(best_gain, before + capacity, 0))
        for capacity in range(size, grid.capacity_units + 1):
            with_job = load(best_gain, before + capacity - size, 0) + gain
            without_job = load(best_gain, before + capacity, 0)
            store(best_gain, after + capacity, 0, maximum(without_job, with_job))
        before, after = after, before
    return load(best_gain, before + grid.capacity_units, 0)


@inline
def _pack_lane(grid: Grid, blocks: Blocks, knapsack: Knapsack, block: int, lane: int) -> tuple[float, int, float]:
    """Solve the knapsack of a single arc, and return the result of ``solve_knapsack``."""
    item_count = 0
    for entry in range(blocks.first_entry[block], blocks.first_entry[block + 1]):
        job = blocks.job[unsigned(entry)]
        gain = blocks.gain[unsigned(entry), unsigned(lane)]
        item_count = add_item(grid, knapsack, item_count, job, gain)
    return solve_knapsack(grid, knapsack, item_count, blocks.kind[block])


@inline
def _find_best_paths(blocks: Blocks, paths: Paths) -> None:
    """Fill ``profit_from`` in a backward pass. A machine either skips an arc, or takes it and goes to its successor."""
    best = 0.0
    for arc in range(len(paths.position) - 1, -1, -1):
        position = paths.position[unsigned(arc)]
        profit = blocks.profit[unsigned(position >> _LANE_BITS), unsigned(position & _LANE_MASK)]
        successor = paths.successor[unsigned(arc)]
        best = max(best, profit + paths.profit_from[unsigned(successor)])
        paths.profit_from[unsigned(arc)] = best


@helper
def price_shortlist(
    grid: Grid, cuts: Cuts, shortlist: Shortlist, workspace: Workspace, multipliers: np.ndarray
) -> float:
    """Return what the bound would be if only the listed arcs and jobs existed.

    No job's multiplier may exceed the cost of postponing the job.
    """
    blocks = shortlist.blocks
    for block in range(len(blocks.kind)):
        bonus = _set_gains(grid, cuts, shortlist, multipliers, block)
        if grid.equal_sizes:
            store(blocks.profit, block, 0, bonus + _pack_equal_sizes(grid, blocks, workspace.rows, block))
        elif grid.capacity_units:
            store(blocks.profit, block, 0, bonus + _pack_integer_sizes(grid, blocks, workspace.rows, block))
        else:
            store(blocks.profit, block, 0, bonus)
            for lane in range(WIDTH):
                profit, _, _ = _pack_lane(grid, blocks, workspace.knapsack, block, lane)
                blocks.profit[block, lane] += profit
    _find_best_paths(blocks, shortlist.paths)

    value = 0.0
    for job in range(len(grid.job)):
        value += multipliers[job]
    for cut in range(len(cuts.cut)):
        value -= multipliers[len(grid.job) + cut] * cuts.cut[cut].rhs
    for arc in shortlist.paths.first_arc:
        value -= shortlist.paths.profit_from[arc]
    return value


@inline
def _size_in_cut(grid: Grid, cuts: Cuts, cut: int, chosen: np.ndarray, chosen_count: int) -> float:
    """Return the total size of the chosen jobs that are in the cut's set."""
    size = 0.0
    for index in range(chosen_count):
        job = unsigned(chosen[index].job)
        is_in_set = cuts.has_job[cut, job - unsigned(cuts.cut[cut].first_job)]
        size += is_in_set * chosen[index].share * grid.job[job].size
    return size


@helper
def compute_subgradient(
    grid: Grid,
    cuts: Cuts,
    shortlist: Shortlist,
    workspace: Workspace,
    subgradient: np.ndarray,
    usage: Usage,
    weight: float,
) -> None:
    """Follow the best paths of the last ``price_shortlist``, and write their violation of each relaxed constraint.

    The paths are also added to ``usage``, with the given weight.
    """
    blocks, links, paths = shortlist
    job_count = len(grid.job)
    chosen = workspace.knapsack.chosen
    subgradient[:job_count] = 1.0
    for cut in range(len(cuts.cut)):
        subgradient[job_count + cut] = -cuts.cut[cut].rhs
    paths.machines_arriving[:] = 0.0
    for first_arc in paths.first_arc:
        paths.machines_arriving[first_arc] += 1

    # Machines that are free at the same arc have the same best path from there, so they are followed together.
    machines = 0.0
    for arc in range(len(paths.position)):
        machines += paths.machines_arriving[arc]
        if machines == 0 or paths.profit_from[arc] <= paths.profit_from[arc + 1]:
            continue
        block, lane = divmod(paths.position[arc], WIDTH)
        time = blocks.time[block, lane]
        _, chosen_count, _ = _pack_lane(grid, blocks, workspace.knapsack, block, lane)
        usage.batches[blocks.kind[block], time] += weight * machines
        for index in range(chosen_count):
            job = unsigned(chosen[index].job)
            subgradient[job] -= machines * chosen[index].share
            usage.jobs[time, job] += weight * machines * chosen[index].share
        for link in range(links.first_link[block], links.first_link[block + 1]):
            if links.in_window[unsigned(link), unsigned(lane)]:
                cut = unsigned(links.cut[unsigned(link)])
                size = _size_in_cut(grid, cuts, cut, chosen, chosen_count)
                subgradient[unsigned(job_count) + cut] += machines * (size - cuts.cut[cut].residual)
        paths.machines_arriving[paths.successor[arc]] += machines
        machines = 0.0

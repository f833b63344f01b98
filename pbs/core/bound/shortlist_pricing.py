"""``pricing`` on a shortlist, eight arcs at a time. An arc that is left out may earn more, so this gives no bound."""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts
from pbs.core.bound.grid import Grid
from pbs.core.bound.knapsack import Knapsack, best_batch, new_knapsack, offer
from pbs.core.bound.shortlist import Blocks, Paths, Shortlist
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import helper, inline
from pbs.core.primitives.vectors import WIDTH, Vector, aligned_zeros, broadcast, load, maximum, minimum, store


class Usage(NamedTuple):
    """The sum of the relaxed solutions so far, in which later ones weigh more."""

    batches: np.ndarray  # (kinds, horizon)
    jobs: np.ndarray  # (horizon, jobs)


class Workspace(NamedTuple):
    knapsack: Knapsack
    rows: np.ndarray  # (any, 8) for the knapsack of one block


def new_usage(grid: Grid) -> Usage:
    return Usage(np.zeros((len(grid.kind), grid.horizon)), np.zeros((grid.horizon, len(grid.job))))


def new_workspace(grid: Grid) -> Workspace:
    knapsack = new_knapsack(grid)
    return Workspace(knapsack, aligned_zeros(max(len(knapsack.item), 2 * (grid.units + 1)), WIDTH))


@inline
def _set_gains(grid: Grid, cuts: Cuts, shortlist: Shortlist, price: np.ndarray, block: int) -> Vector:
    """Returns the bonus of the block's arcs."""
    blocks, links = shortlist.blocks, shortlist.links
    for entry in range(blocks.first_entry[block], blocks.first_entry[block + 1]):
        job_price = price[unsigned(blocks.job[unsigned(entry)])]
        store(blocks.gain, entry, 0, broadcast(job_price) - load(blocks.cost, entry, 0))
    bonus = broadcast(0.0)
    for link in range(links.first_link[block], links.first_link[block + 1]):
        cut = links.cut[unsigned(link)]
        cut_price = price[unsigned(len(grid.job) + cut)]
        if cut_price == 0:
            continue
        fine = broadcast(cut_price) * load(links.in_window, link, 0)
        bonus = bonus + fine * broadcast(cuts.cut[unsigned(cut)].rest)
        for at in range(links.first_fined[unsigned(link)], links.first_fined[unsigned(link + 1)]):
            entry = links.fined[unsigned(at)]
            if grid.equal_sizes:
                store(blocks.gain, entry, 0, load(blocks.gain, entry, 0) - fine)
            else:
                size = grid.job[unsigned(blocks.job[unsigned(entry)])].size
                store(blocks.gain, entry, 0, load(blocks.gain, entry, 0) - fine * broadcast(size))
    return bonus


@inline
def _highest_gains(grid: Grid, blocks: Blocks, others: np.ndarray, block: int) -> Vector:
    """The knapsack for equal sizes. Each pass takes the four highest gains, and leaves the ``others`` to the next."""
    first = blocks.first_entry[block]
    entries = blocks.first_entry[block + 1] - first
    profit = broadcast(0.0)
    jobs = min(int(grid.kind[blocks.kind[block]].capacity), entries)
    for room in range(jobs, 0, -4):
        is_first_pass = room == jobs
        highest = second = third = fourth = broadcast(0.0)
        for at in range(entries):
            gain = load(blocks.gain, first + at, 0) if is_first_pass else load(others, at, 0)
            highest, gain = maximum(highest, gain), minimum(highest, gain)
            second, gain = maximum(second, gain), minimum(second, gain)
            third, gain = maximum(third, gain), minimum(third, gain)
            fourth, gain = maximum(fourth, gain), minimum(fourth, gain)
            store(others, at, 0, gain)
        profit = profit + highest
        profit = profit + second * broadcast(1.0 * (room > 1))
        profit = profit + third * broadcast(1.0 * (room > 2))
        profit = profit + fourth * broadcast(1.0 * (room > 3))
    return profit


@inline
def _pack_whole_jobs(grid: Grid, blocks: Blocks, most: np.ndarray, block: int) -> Vector:
    """The knapsack for small whole sizes. A row has the most that the entries so far gain in so much room.

    There are two sets of rows, since an update in place compiles to masked stores, which are slow on AMD processors.
    """
    before, after = 0, grid.units + 1
    for room in range(grid.units + 1):
        store(most, room, 0, broadcast(0.0))
    for entry in range(blocks.first_entry[block], blocks.first_entry[block + 1]):
        gain = load(blocks.gain, entry, 0)
        size = int(grid.job[unsigned(blocks.job[unsigned(entry)])].size)
        for room in range(size):
            store(most, after + room, 0, load(most, before + room, 0))
        for room in range(size, grid.units + 1):
            with_it = load(most, before + room - size, 0) + gain
            store(most, after + room, 0, maximum(load(most, before + room, 0), with_it))
        before, after = after, before
    return load(most, before + grid.units, 0)


@inline
def _pack_lane(grid: Grid, blocks: Blocks, knapsack: Knapsack, block: int, lane: int) -> tuple[float, int, float]:
    items = 0
    for entry in range(blocks.first_entry[block], blocks.first_entry[block + 1]):
        items = offer(grid, knapsack, items, blocks.job[unsigned(entry)], blocks.gain[unsigned(entry), unsigned(lane)])
    return best_batch(grid, knapsack, items, blocks.kind[block])


@inline
def _find_best_paths(blocks: Blocks, paths: Paths) -> None:
    best = 0.0
    for arc in range(len(paths.place) - 1, -1, -1):
        place = paths.place[unsigned(arc)]
        profit = blocks.profit[unsigned(place >> 3), unsigned(place & 7)]
        best = max(best, profit + paths.profit_from[unsigned(paths.after[unsigned(arc)])])
        paths.profit_from[unsigned(arc)] = best


@helper
def value_at(grid: Grid, cuts: Cuts, shortlist: Shortlist, work: Workspace, price: np.ndarray) -> float:
    """What the bound would be if there were no other arcs. No job's price is over its postponed cost."""
    blocks = shortlist.blocks
    for block in range(len(blocks.kind)):
        bonus = _set_gains(grid, cuts, shortlist, price, block)
        if grid.equal_sizes:
            store(blocks.profit, block, 0, bonus + _highest_gains(grid, blocks, work.rows, block))
        elif grid.units:
            store(blocks.profit, block, 0, bonus + _pack_whole_jobs(grid, blocks, work.rows, block))
        else:
            store(blocks.profit, block, 0, bonus)
            for lane in range(WIDTH):
                blocks.profit[block, lane] += _pack_lane(grid, blocks, work.knapsack, block, lane)[0]
    _find_best_paths(blocks, shortlist.paths)

    value = 0.0
    for job in range(len(grid.job)):
        value += price[job]
    for cut in range(len(cuts.cut)):
        value -= price[len(grid.job) + cut] * cuts.cut[cut].limit
    for first in shortlist.paths.first:
        value -= shortlist.paths.profit_from[first]
    return value


@helper
def follow_paths(
    grid: Grid, cuts: Cuts, shortlist: Shortlist, work: Workspace, subgradient: np.ndarray, usage: Usage, weight: float
) -> None:
    """After ``value_at``: set how far the machines' paths break each priced rule, and add them to ``usage``."""
    blocks, links, paths = shortlist
    jobs, chosen = len(grid.job), work.knapsack.chosen
    subgradient[:jobs] = 1.0
    for cut in range(len(cuts.cut)):
        subgradient[jobs + cut] = -cuts.cut[cut].limit
    paths.machines_at[:] = 0.0
    for first in paths.first:
        paths.machines_at[first] += 1

    machines = 0.0  # that are free at this arc: those that meet go on together
    for arc in range(len(paths.place)):
        machines += paths.machines_at[arc]
        if machines == 0 or paths.profit_from[arc] <= paths.profit_from[arc + 1]:
            continue
        block, lane = divmod(paths.place[arc], WIDTH)
        time = blocks.step[block, lane]
        _, count, _ = _pack_lane(grid, blocks, work.knapsack, block, lane)
        usage.batches[blocks.kind[block], time] += weight * machines
        for at in range(count):
            subgradient[unsigned(chosen[at].job)] -= machines * chosen[at].share
            usage.jobs[time, unsigned(chosen[at].job)] += weight * machines * chosen[at].share
        for link in range(links.first_link[block], links.first_link[block + 1]):
            if links.in_window[unsigned(link), unsigned(lane)]:
                cut = unsigned(links.cut[unsigned(link)])
                size = 0.0
                for at in range(count):
                    job = unsigned(chosen[at].job)
                    size += cuts.has_job[cut, job - unsigned(cuts.cut[cut].lo)] * chosen[at].share * grid.job[job].size
                subgradient[unsigned(jobs) + cut] += machines * (size - cuts.cut[cut].rest)
        paths.machines_at[paths.after[arc]] += machines
        machines = 0.0

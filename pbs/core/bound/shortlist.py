"""The arcs and jobs that may matter near some prices, laid out for vector instructions.

A block is eight arcs of one kind, one in each lane. An entry is a job in a block, and a link is a cut in a block.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts, counts_kind, in_window
from pbs.core.bound.grid import Grid
from pbs.core.bound.pricing import cost_in
from pbs.core.primitives.jit import kernel
from pbs.core.primitives.vectors import WIDTH, aligned_zeros


class Blocks(NamedTuple):
    kind: np.ndarray  # (blocks,)
    step: np.ndarray  # (blocks, 8) spare lanes repeat the last arc
    first_entry: np.ndarray  # (blocks + 1,)
    job: np.ndarray  # (entries,)
    cost: np.ndarray  # (entries, 8)
    gain: np.ndarray  # (entries, 8) at the last prices
    profit: np.ndarray  # (blocks, 8) likewise


class Links(NamedTuple):
    first_link: np.ndarray  # (blocks + 1,)
    cut: np.ndarray  # (links,)
    in_window: np.ndarray  # (links, 8) 1 or 0
    first_fined: np.ndarray  # (links + 1,)
    fined: np.ndarray  # the entries that each link's cut has


class Paths(NamedTuple):
    """The arcs in the order of their steps."""

    place: np.ndarray  # (arcs,) block x 8 + lane
    after: np.ndarray  # (arcs,) the first arc that can follow
    first: np.ndarray  # (m,) the first arc that each machine can take
    profit_from: np.ndarray  # (arcs + 1,) the most that a machine earns from each arc on
    machines_at: np.ndarray  # (arcs + 1,) how many pass each arc


class Shortlist(NamedTuple):
    blocks: Blocks
    links: Links
    paths: Paths


def make_shortlist(grid: Grid, cuts: Cuts, listed: np.ndarray, price: np.ndarray, room_price: np.ndarray) -> Shortlist:
    """Of the arcs that are ``listed``. A job has an entry where its ``price`` is over its cost and its room's."""
    kind, step = np.nonzero(listed)
    arcs_of_kind = np.bincount(kind, minlength=len(grid.kind))
    lanes_of_kind = -(-arcs_of_kind // WIDTH) * WIDTH
    spare_lanes = lanes_of_kind - arcs_of_kind
    place = np.arange(len(kind)) + (np.cumsum(spare_lanes) - spare_lanes)[kind]
    arc_in_lane = np.repeat(np.arange(len(kind)), np.diff(place, append=lanes_of_kind.sum())).reshape(-1, WIDTH)

    blocks = _blocks(grid, kind[arc_in_lane[:, 0]], step[arc_in_lane], price, room_price)
    by_step = np.argsort(step, kind="stable")
    steps = step[by_step]
    after = np.searchsorted(steps, steps + grid.kind["steps"][kind[by_step]])
    first = np.searchsorted(steps, grid.machine_starts)
    paths = Paths(place[by_step], after, first, np.zeros(len(steps) + 1), np.zeros(len(steps) + 1))
    return Shortlist(blocks, _links(grid, cuts, blocks), paths)


def step_work(grid: Grid, shortlist: Shortlist) -> int:
    """Roughly the operations of one pricing."""
    entries = int(shortlist.blocks.first_entry[-1])
    passes = WIDTH + (grid.units or grid.max_jobs)
    return entries * passes + WIDTH * (len(shortlist.paths.place) + len(grid.job))


def _blocks(grid: Grid, kind: np.ndarray, step: np.ndarray, price: np.ndarray, room_price: np.ndarray) -> Blocks:
    most = int((grid.kind["hi"] - grid.kind["lo"])[kind].sum())
    first_entry, job = np.zeros(len(kind) + 1, np.int64), np.empty(most, np.int32)
    cost, gain, profit = (aligned_zeros(rows, WIDTH) for rows in (most + 1, most, len(kind)))
    blocks = Blocks(kind, step, first_entry, job, cost, gain, profit)
    _fill_entries(grid, price, room_price, blocks)
    return blocks


@kernel
def _fill_entries(grid: Grid, price: np.ndarray, room_price: np.ndarray, blocks: Blocks) -> None:
    entry = 0
    for block in range(len(blocks.kind)):
        kind = blocks.kind[block]
        for job in range(grid.kind[kind].lo, grid.kind[kind].hi):
            gets_in = False
            for lane in range(WIDTH):
                time = blocks.step[block, lane]
                cost = cost_in(grid, job, kind, time)
                blocks.cost[entry, lane] = cost
                gets_in |= price[job] - cost > room_price[kind, time] * grid.job[job].size
            if gets_in:
                blocks.job[entry] = job
                entry += 1
        blocks.first_entry[block + 1] = entry


def _links(grid: Grid, cuts: Cuts, blocks: Blocks) -> Links:
    cuts_of_block = np.bincount(cuts.cut["lo"], minlength=len(grid.job))[grid.kind["lo"][blocks.kind]]
    most, most_fined = int(cuts_of_block.sum()), int(cuts_of_block @ np.diff(blocks.first_entry))
    links = Links(
        first_link=np.zeros(len(blocks.kind) + 1, np.int64),
        cut=np.empty(most, np.int32),
        in_window=aligned_zeros(most, WIDTH),
        first_fined=np.zeros(most + 1, np.int64),
        fined=np.empty(most_fined, np.int64),
    )
    _fill_links(grid, cuts, blocks, links)
    return links


@kernel
def _fill_links(grid: Grid, cuts: Cuts, blocks: Blocks, links: Links) -> None:
    link = fined = 0
    for block in range(len(blocks.kind)):
        for cut in range(len(cuts.cut)):
            if not counts_kind(grid, cuts, cut, blocks.kind[block]):
                continue
            lanes_in_window = 0
            for lane in range(WIDTH):
                is_inside = in_window(cuts, cut, blocks.step[block, lane])
                links.in_window[link, lane] = is_inside
                lanes_in_window += is_inside
            if not lanes_in_window:
                continue
            for entry in range(blocks.first_entry[block], blocks.first_entry[block + 1]):
                if cuts.has_job[cut, blocks.job[entry] - cuts.cut[cut].lo]:
                    links.fined[fined] = entry
                    fined += 1
            links.cut[link] = cut
            link += 1
            links.first_fined[link] = fined
        links.first_link[block + 1] = link

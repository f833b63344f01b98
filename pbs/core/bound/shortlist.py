"""The arcs and jobs that are promising near the current multipliers, laid out for vector instructions.

- A *block* is ``WIDTH`` arcs of one kind, one per vector lane.
- An *entry* is a job that is a candidate for the arcs of a block.
- A *link* is a cut that applies to at least one arc of a block.

Entries and links are stored block by block, like the rows of a compressed sparse matrix: the entries of block b run
from ``first_entry[b]`` to ``first_entry[b + 1] - 1``. The layout is fixed once it is made. Pricing overwrites only
``gain``, ``profit``, ``profit_from`` and ``machines_arriving``.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts, applies_to_kind, in_window
from pbs.core.bound.grid import Grid, jobs_per_kind
from pbs.core.bound.pricing import cost_on_arc
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import kernel
from pbs.core.primitives.vectors import WIDTH, aligned_zeros, round_up_to_width


@by_reference
class Blocks(NamedTuple):
    """The listed arcs, and their candidate jobs."""

    kind: np.ndarray  # (blocks,)
    time: np.ndarray  # (blocks, WIDTH) the step at which each arc starts; spare lanes repeat the kind's last arc
    first_entry: np.ndarray  # (blocks + 1,)
    job: np.ndarray  # (entries,)
    cost: np.ndarray  # (entries, WIDTH) the job's cost on each arc
    gain: np.ndarray  # (entries, WIDTH) the job's gain on each arc, from the last pricing
    profit: np.ndarray  # (blocks, WIDTH) each arc's profit, from the last pricing


@by_reference
class Links(NamedTuple):
    """The cuts that apply to each block."""

    first_link: np.ndarray  # (blocks + 1,)
    cut: np.ndarray  # (links,)
    in_window: np.ndarray  # (links, WIDTH) 1 where the arc starts in the cut's window, otherwise 0
    first_penalised: np.ndarray  # (links + 1,) where each link's part of `penalised` begins
    penalised: np.ndarray  # link by link, the block's entries whose jobs are in the cut's set


@by_reference
class Paths(NamedTuple):
    """The listed arcs in order of their start, for the longest-path computation. The index ``arcs`` means "none"."""

    position: np.ndarray  # (arcs,) the arc's place among the blocks: block x WIDTH + lane
    successor: np.ndarray  # (arcs,) the first arc that starts at or after this arc's end
    first_arc: np.ndarray  # (machines,) the first arc that each machine can take
    profit_from: np.ndarray  # (arcs + 1,) the profit of the best path over this arc and the later ones
    machines_arriving: np.ndarray  # (arcs + 1,) how many machines become free just in time for this arc


class Shortlist(NamedTuple):
    """Everything that ``shortlist_pricing`` needs to know about the listed arcs."""

    blocks: Blocks
    links: Links
    paths: Paths


def make_shortlist(
    grid: Grid, cuts: Cuts, is_listed: np.ndarray, job_multipliers: np.ndarray, capacity_price: np.ndarray
) -> Shortlist:
    """Lay out the arcs that ``is_listed`` marks.

    A job gets an entry in a block if, on one of the arcs, its multiplier exceeds its cost plus the price of the
    capacity that it takes.
    """
    kind, time = np.nonzero(is_listed)
    arc_count = len(kind)

    # Each kind is padded to whole blocks, by repeating its last arc.
    arcs_per_kind = np.bincount(kind, minlength=len(grid.kind))
    lanes_per_kind = np.asarray(round_up_to_width(arcs_per_kind))
    spare_lanes = lanes_per_kind - arcs_per_kind
    spare_lanes_before = np.cumsum(spare_lanes) - spare_lanes
    position = np.arange(arc_count) + spare_lanes_before[kind]
    lanes_per_arc = np.diff(position, append=lanes_per_kind.sum())
    arc_in_lane = np.repeat(np.arange(arc_count), lanes_per_arc).reshape(-1, WIDTH)
    blocks = _make_blocks(grid, kind[arc_in_lane[:, 0]], time[arc_in_lane], job_multipliers, capacity_price)

    by_start = np.argsort(time, kind="stable")
    starts = time[by_start]
    ends = starts + grid.kind["steps"][kind[by_start]]
    paths = Paths(
        position=position[by_start],
        successor=np.searchsorted(starts, ends),
        first_arc=np.searchsorted(starts, grid.machine_starts),
        profit_from=np.zeros(arc_count + 1),
        machines_arriving=np.zeros(arc_count + 1),
    )
    return Shortlist(blocks, _make_links(grid, cuts, blocks), paths)


def shortlist_work(grid: Grid, shortlist: Shortlist) -> int:
    """Estimate the number of operations in one pricing of the shortlist."""
    entries = int(shortlist.blocks.first_entry[-1])
    work_per_entry = WIDTH + (grid.capacity_units or grid.max_batch_jobs)
    return entries * work_per_entry + WIDTH * (len(shortlist.paths.position) + len(grid.job))


def _make_blocks(
    grid: Grid, kind: np.ndarray, time: np.ndarray, job_multipliers: np.ndarray, capacity_price: np.ndarray
) -> Blocks:
    max_entries = int(jobs_per_kind(grid)[kind].sum())
    blocks = Blocks(
        kind=kind,
        time=time,
        first_entry=np.zeros(len(kind) + 1, np.int64),
        job=np.empty(max_entries, np.int32),
        cost=aligned_zeros(max_entries + 1, WIDTH),
        gain=aligned_zeros(max_entries, WIDTH),
        profit=aligned_zeros(len(kind), WIDTH),
    )
    _fill_entries(grid, job_multipliers, capacity_price, blocks)
    return blocks


@kernel
def _fill_entries(grid: Grid, job_multipliers: np.ndarray, capacity_price: np.ndarray, blocks: Blocks) -> None:
    """Write the candidate jobs of each block, with their costs."""
    entry = 0
    for block in range(len(blocks.kind)):
        kind = blocks.kind[block]
        for job in range(grid.kind[kind].first_job, grid.kind[kind].end_job):
            is_candidate = False
            for lane in range(WIDTH):
                time = blocks.time[block, lane]
                cost = cost_on_arc(grid, job, kind, time)
                blocks.cost[entry, lane] = cost
                is_candidate |= job_multipliers[job] - cost > capacity_price[kind, time] * grid.job[job].size
            if is_candidate:
                blocks.job[entry] = job
                entry += 1
        blocks.first_entry[block + 1] = entry


def _make_links(grid: Grid, cuts: Cuts, blocks: Blocks) -> Links:
    cuts_per_family = np.bincount(cuts.cut["first_job"], minlength=len(grid.job))  # indexed by the family's first job
    cuts_per_block = cuts_per_family[grid.kind["first_job"][blocks.kind]]
    max_links = int(cuts_per_block.sum())
    max_penalised = int(cuts_per_block @ np.diff(blocks.first_entry))
    links = Links(
        first_link=np.zeros(len(blocks.kind) + 1, np.int64),
        cut=np.empty(max_links, np.int32),
        in_window=aligned_zeros(max_links, WIDTH),
        first_penalised=np.zeros(max_links + 1, np.int64),
        penalised=np.empty(max_penalised, np.int64),
    )
    _fill_links(grid, cuts, blocks, links)
    return links


@kernel
def _fill_links(grid: Grid, cuts: Cuts, blocks: Blocks, links: Links) -> None:
    """Write the cuts that apply to each block, with the entries that they penalise."""
    link = 0
    penalised_count = 0
    for block in range(len(blocks.kind)):
        for cut in range(len(cuts.cut)):
            if not applies_to_kind(grid, cuts, cut, blocks.kind[block]):
                continue
            lanes_in_window = 0
            for lane in range(WIDTH):
                is_inside = in_window(cuts, cut, blocks.time[block, lane])
                links.in_window[link, lane] = is_inside
                lanes_in_window += is_inside
            if not lanes_in_window:
                continue
            for entry in range(blocks.first_entry[block], blocks.first_entry[block + 1]):
                if cuts.has_job[cut, blocks.job[entry] - cuts.cut[cut].first_job]:
                    links.penalised[penalised_count] = entry
                    penalised_count += 1
            links.cut[link] = cut
            link += 1
            links.first_penalised[link] = penalised_count
        links.first_link[block + 1] = link

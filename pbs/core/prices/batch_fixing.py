"""One step of a dive: fix the earliest batch that a machine's recent paths agree on.

The paths only choose the machine, the kind and about when to start. The batch is then filled and timed under the
shop's real constraints, so the errors of the grid do not add up.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.prices import shop_grid as rows
from pbs.core.prices.batch_gains import job_gain
from pbs.core.prices.campaign_cuts import apply_discounts, remove_discounts
from pbs.core.prices.price_state import PriceState
from pbs.core.prices.shop_grid import BARRED, ShopGrid
from pbs.core.primitives.bits import WORD_BITS
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.jit import inline, kernel
from pbs.core.shop.shop_problem import NEVER, ShopProblem, max_batch_jobs
from pbs.core.shop.shop_timing import idle_machines, occupy, setup_between, time_next_batch

_MIN_VOTES = 0.01  # A machine that the recent paths have left idle gets no batch.
_SPARE_RANKS = 16  # Twice as many jobs as fit a batch are ranked for it, and this many more.
_PROGRESS = np.dtype([("jobs", "i8"), ("batches", "i8")])


@by_reference
class FixedBatches(NamedTuple):
    """The batches that a dive has fixed, in the order in which each machine runs them."""

    jobs: np.ndarray  # (n,) batch after batch
    counts: np.ndarray  # (n,) the number of jobs in each batch
    machines: np.ndarray  # (n,) the machine of each batch
    machine_state: np.ndarray  # (m,) of MACHINE_STATE
    progress: np.ndarray  # (1,) how many jobs and batches there are
    max_ranked: int  # the most jobs that are considered for a batch


def new_fixed_batches(shop: ShopProblem) -> FixedBatches:
    jobs, counts, machines = np.zeros((3, len(shop.job)), np.int32)
    max_ranked = 2 * max_batch_jobs(shop) + _SPARE_RANKS
    return FixedBatches(jobs, counts, machines, idle_machines(shop), np.zeros(1, _PROGRESS), max_ranked)


@inline
def _favourite(grid: ShopGrid, state: PriceState, patience: float) -> tuple[int, int, int, float]:
    """Return the type, machine, arc and start of the favourite that is earliest and surest. The arc may be -1.

    A machine that all paths agree on goes before one that starts up to ``patience`` steps earlier.
    """
    best = (np.int64(0), np.int64(0), np.int64(-1), 0.0)
    best_rank = NEVER
    for type_index in range(len(grid.type)):
        machine_type = grid.type[type_index]
        for machine in grid.machines[machine_type.first_machine : machine_type.end_machine]:
            favourite = 0
            for index in range(state.vote.shape[1]):
                if state.vote[machine, index].share > state.vote[machine, favourite].share:
                    favourite = index
            vote = state.vote[machine, favourite]
            if vote.share > _MIN_VOTES:
                start = vote.weighted_start / vote.share
                if start - patience * vote.share < best_rank:
                    best_rank = start - patience * vote.share
                    best = (type_index, machine, grid.node[machine_type.first_node].first_arc + favourite, start)
    return best


@inline
def _rank_jobs(
    shop: ShopProblem, grid: ShopGrid, state: PriceState, machine: int, arc: int, start: float, limit: int
) -> int:
    """List the open jobs that may be in an arc's batch in ``state.chosen``, best first. Return their number."""
    kind = grid.kind[grid.arc[arc].kind]
    family = grid.family[kind.family]
    step = np.int64(start + 0.5)
    count = 0
    for index in range(state.family[kind.family].first_open, family.job_count):
        column = family.first_column + index
        is_member = grid.members[kind.first_word + index // WORD_BITS] >> (index % WORD_BITS) & 1
        if not (is_member and state.job[column].is_open and shop.fits[grid.column[column].job, machine]):
            continue
        if count == 0:  # The batch waits for at least one job.
            step = min(max(step, np.int64(grid.job[rows.FIRST_STEP, column])), grid.steps - 1)
        elif grid.job[rows.FIRST_STEP, column] > step:
            break
        price = np.float32(state.job[column].mean_price - state.job[column].discount)
        gain = job_gain(grid, column, price, step, grid.end[kind.end_row, step])
        priority = gain / max(grid.column[column].units, 0.5)
        place = count
        while place and state.chosen_gain[place - 1] < priority:
            state.chosen[place] = state.chosen[place - 1]
            state.chosen_gain[place] = state.chosen_gain[place - 1]
            place -= 1
        state.chosen[place] = column
        state.chosen_gain[place] = priority
        count = min(count + 1, limit)
    return count


@inline
def _fill_batch(
    shop: ShopProblem, grid: ShopGrid, state: PriceState, fixed: FixedBatches, machine: int, count: int
) -> None:
    """Fix a batch of the listed jobs that fit, in their order, as the next one of a machine."""
    progress = fixed.progress[0]
    first = progress.jobs
    family = shop.job[grid.column[state.chosen[0]].job].family
    load = 0.0
    release = 0.0
    duration = 0.0
    max_duration = NEVER
    for column in state.chosen[:count]:
        job = shop.job[grid.column[column].job]
        has_room = load + job.size <= shop.capacity[machine, family]
        if progress.jobs == first or (has_room and job.duration <= max_duration and duration <= job.max_duration):
            load += job.size
            release = max(release, job.release)
            duration = max(duration, job.duration)
            max_duration = min(max_duration, job.max_duration)
            fixed.jobs[progress.jobs] = grid.column[column].job
            progress.jobs += 1
            state.job[column].is_open = False
            state.price[0, column] = 0
    fixed.counts[progress.batches] = progress.jobs - first
    fixed.machines[progress.batches] = machine
    progress.batches += 1
    _, end, window, _ = time_next_batch(shop, machine, fixed.machine_state[machine], family, release, duration)
    occupy(shop, fixed.machine_state[machine], family, end, window)


@inline
def _in_steps(grid: ShopGrid, length: float) -> int:
    return int(min(max(length / grid.step_length + 0.5, 0.0), grid.steps))


@inline
def _update_entries(
    shop: ShopProblem, grid: ShopGrid, state: PriceState, fixed: FixedBatches, type_index: int, machine: int
) -> None:
    """Let a machine's paths begin after its last fixed batch."""
    machine_type = grid.type[type_index]
    machine_state = fixed.machine_state[machine]
    for index in range(machine_type.node_count):
        family = grid.node[machine_type.first_node + index].family
        setup = setup_between(shop, machine, machine_state.setup_class, shop.setup_class[family])
        ready, _, _, _ = time_next_batch(shop, machine, machine_state, np.int64(family), 0.0, 0.0)
        entry = state.entry[machine, index]
        entry.step = _in_steps(grid, ready - grid.origin)
        entry.free_step = _in_steps(grid, machine_state.end - grid.origin)
        entry.setup_steps = _in_steps(grid, setup.time)
        entry.cost = BARRED if setup.violation else min(setup.cost / grid.cost_unit, BARRED)


@kernel
def fix_batch(shop: ShopProblem, grid: ShopGrid, state: PriceState, fixed: FixedBatches, patience: float) -> int:
    """Fix one batch, and return its number of jobs. That is 0 if no path has a batch with an open job."""
    while True:
        type_index, machine, arc, start = _favourite(grid, state, patience)
        if arc < 0:
            return 0
        node = grid.type[type_index].first_node
        while grid.node[node].end_arc <= arc:
            node += 1
        apply_discounts(state, node, np.int64(start + 0.5))
        count = _rank_jobs(shop, grid, state, machine, arc, start, fixed.max_ranked)
        remove_discounts(state, node)
        for index in range(state.vote.shape[1]):
            state.vote[machine, index].share = 0
            state.vote[machine, index].weighted_start = 0
        if count:
            _fill_batch(shop, grid, state, fixed, machine, count)
            state.status[0].fixed_step = start
            _update_entries(shop, grid, state, fixed, type_index, machine)
            return np.int64(fixed.counts[fixed.progress[0].batches - 1])

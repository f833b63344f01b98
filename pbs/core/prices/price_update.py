"""The subgradient method: a job's price rises while the paths neglect it, and falls while several batches hold it."""

from typing import NamedTuple

import numpy as np

from pbs.core.prices import shop_grid as rows
from pbs.core.prices.batch_gains import find_gains
from pbs.core.prices.campaign_cuts import drop_cuts
from pbs.core.prices.machine_paths import follow_path
from pbs.core.prices.path_values import find_path_values
from pbs.core.prices.price_state import PriceState
from pbs.core.prices.shop_grid import BARRED, ShopGrid
from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.primitives.vectors import WIDTH

_CYCLES_PER_JOB = 20  # An estimate of the processor cycles for reading and moving one price.

# The price of a job that no path can run would rise without end. This limit is far from overflowing.
_MAX_PRICE = 1e15
_NEGLIGIBLE = 1e-6  # A running mean below this is set to 0, since arithmetic on the tiniest floats is slow.


class StepSizes(NamedTuple):
    """How far one update moves the prices and the running means."""

    price: float  # as a share of a job's price
    least_price: float  # a lower price moves as if it were this
    runs: float  # the weight of the latest paths in `mean_runs`
    votes: float  # the same in the votes, and in `mean_price`
    cuts: float  # a factor on the step of a job's price, which gives that of its cuts
    cut_reach: float  # cuts are only added for this many steps ahead


@inline
def _reach(grid: ShopGrid, column: int, price: float) -> float:
    """Return an end after which a job gains nothing, with a step to spare for rounding errors."""
    reach = np.float64(BARRED)
    due = grid.job[rows.DUE, column]
    if grid.job[rows.TARDY_RATE, column] > 0:
        reach = due + price / grid.job[rows.TARDY_RATE, column]
    if grid.has_other_terms:
        if grid.job[rows.FLOW_RATE, column] > 0:
            reach = min(reach, grid.job[rows.EARLIEST_END, column] + price / grid.job[rows.FLOW_RATE, column])
        if grid.job[rows.LATE_COST, column] >= price:
            reach = min(reach, due)
    return reach + 1


@inline
def _first_block(grid: ShopGrid, state: PriceState, type_index: int) -> int:
    """Return the beginning of the first block in which a machine of a type can start a batch."""
    machine_type = grid.type[type_index]
    first_step = grid.steps
    for machine in grid.machines[machine_type.first_machine : machine_type.end_machine]:
        for index in range(machine_type.node_count):
            first_step = min(first_step, state.entry[machine, index].step)
    return first_step // WIDTH * WIDTH


@inline
def _publish_prices(grid: ShopGrid, state: PriceState) -> float:
    """Copy the prices to single precision, find how far each family's gains reach, and return the sum of the prices."""
    status = state.status[0]
    total = 0.0
    largest_price = 0.0
    for family_index in range(len(grid.family)):
        family = grid.family[family_index]
        progress = state.family[family_index]
        while (
            progress.first_open < family.job_count and not state.job[family.first_column + progress.first_open].is_open
        ):
            progress.first_open += 1
        reach = 0.0
        for column in range(family.first_column + progress.first_open, family.first_column + family.job_count):
            job = state.job[column]
            if job.is_open:
                price = np.float32(job.price)
                state.price[0, column] = price
                total += min(price, grid.column[column].max_price) if grid.is_relaxation else price
                largest_price = max(largest_price, price)
                reach = max(reach, _reach(grid, column, price))
                job.runs = 0
                status.work += _CYCLES_PER_JOB
        progress.reach = reach

    status.magnitude = largest_price * len(grid.machines)
    return total


@inline
def _set_step_range(grid: ShopGrid, state: PriceState) -> None:
    """Set the range of steps in which a path can earn anything, and drop the cuts that have no effect."""
    status = state.status[0]
    last_reach = 0.0
    for family in state.family:
        last_reach = max(last_reach, family.reach)
    end_step = min(grid.steps, int(min(last_reach, grid.steps)) // WIDTH * WIDTH + WIDTH)
    status.first_step = grid.steps
    for type_index in range(len(grid.type)):
        first_step = _first_block(grid, state, type_index)
        status.first_step = min(status.first_step, first_step)
        first_node = grid.type[type_index].first_node
        for node in range(first_node, first_node + grid.type[type_index].node_count):
            end_step = max(end_step, drop_cuts(state, node, first_step))

    for step in range(end_step, status.end_step):
        state.set_up[:, step] = 0
        state.repeating[:, step] = 0
        state.changing[:, step] = 0
        state.entering[0, step :: grid.row_length] = 0
    status.end_step = end_step


@inline
def _find_paths(grid: ShopGrid, state: PriceState, vote_share: float) -> float:
    """Find the best path of every machine, and return what they earn together."""
    for kind_index in range(len(grid.kind)):
        find_gains(grid, state, kind_index)
    earned = 0.0
    for type_index in range(len(grid.type)):
        machine_type = grid.type[type_index]
        if machine_type.node_count == 0:
            continue
        find_path_values(grid, state, type_index, _first_block(grid, state, type_index))
        for machine in grid.machines[machine_type.first_machine : machine_type.end_machine]:
            for index in range(state.vote.shape[1]):
                state.vote[machine, index].share *= 1 - vote_share
                state.vote[machine, index].weighted_start *= 1 - vote_share
            earned += follow_path(grid, state, type_index, machine, vote_share)
    return earned


@inline
def _move_prices(grid: ShopGrid, state: PriceState, sizes: StepSizes) -> None:
    for node in range(len(grid.node)):
        for index in range(state.cut_count[node]):
            cut = state.cut[unsigned(node), unsigned(index)]
            cut.mean_excess += sizes.runs * (cut.excess - cut.mean_excess)
            cut.mean_excess *= abs(cut.mean_excess) > _NEGLIGIBLE
            cut.excess = 0
            job_price = state.job[np.uint64(cut.column)].price
            cut.price += sizes.cuts * sizes.price * max(sizes.least_price, job_price) * cut.mean_excess
    for column in range(len(state.job)):
        job = state.job[column]
        if job.is_open:
            job.mean_runs += sizes.runs * (job.runs - job.mean_runs)
            job.mean_runs *= job.mean_runs > _NEGLIGIBLE
            job.mean_price += sizes.votes * (job.price - job.mean_price)
            change = sizes.price * max(sizes.least_price, job.price) * (1 - job.mean_runs)
            job.price = min(max(0.0, job.price + change), _MAX_PRICE)
            if grid.is_relaxation:
                job.price = min(job.price, grid.column[column].max_price)


@kernel
def update_prices(grid: ShopGrid, state: PriceState, sizes: StepSizes) -> None:
    """Find the paths, note the value of the Lagrangian function, and move the prices."""
    status = state.status[0]
    value = _publish_prices(grid, state)
    _set_step_range(grid, state)
    status.last_cut_step = max(status.first_step, status.fixed_step) + sizes.cut_reach
    value -= _find_paths(grid, state, sizes.votes)
    if value > status.best_value:
        status.best_value = value
        status.best_magnitude = status.magnitude
    _move_prices(grid, state, sizes)

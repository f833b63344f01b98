"""Compare two ways of feeding the time-indexed model back into ``slots`` with ``slots`` alone, in the same time."""

from collections.abc import Callable

import numpy as np
import typer
from scipy.stats import sem

import pbs
from benchmarks.common import held_out, in_parallel, published_results
from pbs.algorithms.bound import choose_horizon
from pbs.algorithms.bound.ascent import Ascent
from pbs.algorithms.slots.slot_params import Params
from pbs.algorithms.slots.slot_strategy import evolve
from pbs.core.bound.cuts import new_cuts
from pbs.core.bound.fixing import unfixed_variables
from pbs.core.bound.grid import make_grid
from pbs.core.slots.decoder import SLOT
from pbs.core.solution import Solution, in_start_order
from pbs.exact.highs import optimise
from pbs.exact.time_indexed import TimeIndexedModel
from pbs.search.proof import Prover

# The limit on the grid's `pricing_work`.
_GRID_WORK = 1e6
# The share of the time that `relaxed_parents` spends on the Lagrangian bound.
_BOUND_TIME_SHARE = 0.15
# The share of the time that `mip_over_members` gives to `slots` before the MIP.
_SLOTS_TIME_SHARE = 0.75
# Chiang's weights have two decimals and the times are whole numbers, so every cost is a multiple of this.
_COST_UNIT = 0.01


def alone(search: pbs.Search, start: Solution) -> None:
    """Run ``slots`` for the whole time."""
    evolve(search, Params(), start)


def relaxed_parents(search: pbs.Search, start: Solution) -> None:
    """Run the Lagrangian bound, and then ``slots`` with parents that are rounded from its average solution."""
    prover = Prover(search)
    grid = make_grid(prover.problem, choose_horizon(search), _GRID_WORK)
    with search.stage(_BOUND_TIME_SHARE * search.time_limit, np.inf):
        ascent = Ascent(prover, grid, None)
        ascent.run()
    average_batches = ascent.usage.batches / ascent.status["usage_weight"]
    family_of_kind = search.problem.job["family"][grid.index_in_problem[grid.kind["first_job"]]]

    def draw_slots() -> np.ndarray:
        """Open a slot whenever a kind's running sum of batches, plus a random offset, passes a whole number."""
        offsets = np.array([[search.random.random()] for _ in grid.kind])
        batches_so_far = np.floor(average_batches.cumsum(axis=1) + offsets)
        counts = np.diff(batches_so_far, prepend=0).astype(int).T  # indexed [step, kind]
        arcs = np.repeat(np.arange(counts.size), counts.ravel())
        step, kind = np.divmod(arcs, len(grid.kind))
        slots = np.zeros(len(arcs), SLOT)
        slots["family"] = family_of_kind[kind]
        slots["wait"] = step * grid.step_length
        slots["longest"] = grid.kind["duration"][kind]
        return slots

    with search.stage(search.time_limit, np.inf):
        evolve(search, Params(), start, draw_slots)


def mip_over_members(search: pbs.Search, start: Solution) -> None:
    """Run ``slots``, and then the MIP over the batch starts that any member of its population uses."""
    with search.stage(_SLOTS_TIME_SHARE * search.time_limit, np.inf):
        members = evolve(search, Params(), start)
    problem = search.problem
    grid = make_grid(problem, choose_horizon(search), _GRID_WORK)
    is_used = np.zeros((len(grid.kind), grid.horizon), bool)
    for member in members:
        family = problem.job["family"][member.jobs[member.first[:-1]]]
        step = np.minimum(np.rint(member.start / grid.step_length).astype(int), grid.horizon - 1)
        is_used[family, step] = True  # In Chiang's instances, each family has exactly one kind.

    # Without a cost limit, no variable is fixed.
    all_assignments, _ = unfixed_variables(grid, new_cuts(grid), np.zeros(len(grid.job)), np.inf)
    assignments = all_assignments[is_used[all_assignments["kind"], all_assignments["time"]]]
    may_postpone = np.zeros(len(grid.job), bool)
    mip = TimeIndexedModel(problem, grid, assignments, may_postpone, members[0], _COST_UNIT)
    for report in optimise(mip.model, search.in_time, seed=1, max_nodes=np.inf):
        if report.values is not None:
            search.offer(mip.decode(report.values))


METHODS = (alone, relaxed_parents, mip_over_members)


def run_method(instance: pbs.Instance, method: Callable[[pbs.Search, Solution], None], seconds_per_job: float) -> float:
    """Return the cost that a method reaches from a TWD schedule."""
    search = pbs.Search(instance, 1, seconds_per_job * len(instance), None)
    twd_schedule = search.construct(15, 1.0)
    method(search, in_start_order(search.problem, twd_schedule))
    return search.cost


def main(sample: int = 54, factor: float = 0.01) -> None:
    """Run each method on held-out Chiang instances, for --factor seconds per job."""
    instances = held_out(sample)
    runs = [(instance, method, factor) for instance in instances for method in METHODS]
    costs = np.reshape(in_parallel(run_method, runs, ["exact"]), (len(instances), len(METHODS))).T
    twd_costs = published_results().twd
    rpi_by_method = 100 - 100 * costs / [twd_costs[instance.name] for instance in instances]
    for method, rpi in zip(METHODS, rpi_by_method, strict=True):
        gain = rpi - rpi_by_method[0]
        print(f"{method.__name__}: RPI {rpi.mean():.2f}, against slots alone {gain.mean():+.3f} ± {sem(gain):.3f}")


if __name__ == "__main__":
    typer.run(main)

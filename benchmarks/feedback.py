"""Two ways to feed the time-indexed model back into slots, against slots alone in the same time."""

import numpy as np
import typer
from scipy.stats import sem

import pbs
from benchmarks.common import held_out, in_parallel, published
from pbs.algorithms.bound import horizon_of
from pbs.algorithms.bound.ascent import Ascent
from pbs.algorithms.slots.slot_params import Params
from pbs.algorithms.slots.slot_strategy import evolve
from pbs.core.bound.cuts import new_cuts
from pbs.core.bound.fixing import assignments_under
from pbs.core.bound.grid import make_grid
from pbs.core.slots.decoder import SLOT
from pbs.core.solution import Solution, in_start_order
from pbs.exact.highs import optimise
from pbs.exact.time_indexed import TimeIndexedModel
from pbs.search.proof import Prover


def alone(search: pbs.Search, start: Solution) -> None:
    evolve(search, Params(), start)


def relaxed_parents(search: pbs.Search, start: Solution) -> None:
    """15% of the time averages the relaxed batches. Each parent rounds their running sum with a random offset."""
    prover = Prover(search)
    grid = make_grid(prover.problem, horizon_of(search), 1e6)
    with search.stage(0.15 * search.time_limit, np.inf):
        ascent = Ascent(prover, grid, None)
        ascent.run()
    average = ascent.usage.batches / ascent.status["weight"]

    def draw() -> np.ndarray:
        offsets = np.array([[search.random.random()] for _ in grid.kind])
        counts = np.diff(np.floor(average.cumsum(axis=1) + offsets), prepend=0).astype(int).T
        step, kind = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(grid.kind))
        slots = np.zeros(len(step), SLOT)
        slots["family"] = search.problem.job["family"][grid.index_in_problem[grid.kind["lo"][kind]]]
        slots["wait"], slots["longest"] = step * grid.step, grid.kind["duration"][kind]
        return slots

    with search.stage(search.time_limit, np.inf):
        evolve(search, Params(), start, draw)


def mip_over_members(search: pbs.Search, start: Solution) -> None:
    """The last quarter of the time goes to the MIP over the starts that any member uses."""
    with search.stage(0.75 * search.time_limit, np.inf):
        members = evolve(search, Params(), start)
    problem, grid = search.problem, make_grid(search.problem, horizon_of(search), 1e6)
    used = np.zeros((len(grid.kind), grid.horizon), bool)  # on this benchmark, a kind is a family
    for member in members:
        step = np.minimum(np.rint(member.start / grid.step).astype(int), grid.horizon - 1)
        used[problem.job["family"][member.jobs[member.first[:-1]]], step] = True
    places = assignments_under(grid, new_cuts(grid), np.zeros(len(grid.job)), np.inf)[0]
    places, none_postponed = places[used[places["kind"], places["time"]]], np.zeros(len(grid.job), bool)
    indexed = TimeIndexedModel(problem, grid, places, none_postponed, members[0], 0.01)
    for report in optimise(indexed.model, search.in_time, 1, np.inf):
        if report.values is not None:
            search.offer(indexed.solution(report.values))


METHODS = (alone, relaxed_parents, mip_over_members)


def cost(instance: pbs.Instance, method: int, factor: float) -> float:
    search = pbs.Search(instance, 1, factor * len(instance), None)
    METHODS[method](search, in_start_order(search.problem, search.construct(15, 1.0)))
    return search.cost


def main(sample: int = 54, factor: float = 0.01) -> None:
    instances, known = held_out(sample), published()
    costs = in_parallel(cost, [(one, at, factor) for one in instances for at in range(len(METHODS))], ["exact"])
    rpi = 100 - 100 * np.reshape(costs, (sample, -1)).T / [known.twd[one.name] for one in instances]
    for method, own in zip(METHODS, rpi, strict=True):
        print(
            f"{method.__name__}: RPI {own.mean():.2f}, "
            f"against slots alone {(own - rpi[0]).mean():+.3f} ± {sem(own - rpi[0]):.3f}"
        )


if __name__ == "__main__":
    typer.run(main)

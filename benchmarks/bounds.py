"""The Lagrangian bound beside HiGHS on the LP of the same model."""

import time

import numpy as np
import typer
from scipy.stats import gmean

import pbs
from benchmarks.common import held_out, in_parallel
from pbs.algorithms import bound as lagrangian
from pbs.core.bound.fixing import assignments_under
from pbs.core.bound.grid import make_grid
from pbs.exact.highs_process import load
from pbs.exact.time_indexed import TimeIndexedModel
from pbs.search.parameters import NoParams


class Recorded(pbs.Search):
    history: list[tuple[float, float]]

    def raise_bound(self, bound: float) -> None:
        super().raise_bound(bound)
        self.history.append((self.elapsed(), bound))


def compare(instance: pbs.Instance, seconds: float, lp_seconds: float) -> tuple[float, float, float]:
    """Bound / LP value, our seconds to 99% of it, and the seconds of HiGHS. NaN where it does not finish."""
    search = Recorded(instance, 1, seconds, None)
    search.history = []
    lagrangian.run(search, NoParams())
    assert search.best is not None
    grid = make_grid(search.problem, lagrangian.horizon_of(search), np.inf)
    everything = assignments_under(grid, grid.job["least_cost"].copy(), np.inf)
    arrays = TimeIndexedModel(search.problem, grid, *everything, search.best, 1.0).model.arrays()
    highs = load(arrays | {"whole": np.zeros_like(arrays["whole"])}, {"time_limit": lp_seconds})
    began = time.perf_counter()
    highs.run()
    spent = time.perf_counter() - began
    value = highs.getObjectiveValue() if spent < lp_seconds else np.nan
    reached = next((when for when, bound in search.history if bound >= 0.99 * value), np.nan)
    return (search.lower_bound or 0.0) / value, reached, spent


def main(sample: int = 16, seconds: float = 5, lp_seconds: float = 60) -> None:
    jobs = [(one, seconds, lp_seconds) for one in held_out(sample)]
    share, ours, theirs = np.array(in_parallel(compare, jobs, ["bound"])).T
    solved, reached = ~np.isnan(share), ~np.isnan(ours)
    print(
        f"HiGHS solved {solved.sum()} of {sample} LPs. "
        f"Bound / LP: mean {share[solved].mean():.2%}, least {share[solved].min():.2%}"
    )
    ours, theirs = gmean(ours[reached]), gmean(theirs[reached])
    print(f"99% reached on {reached.sum()}: {ours:.2f} s against {theirs:.1f} s, {theirs / ours:.0f} times faster")


if __name__ == "__main__":
    typer.run(main)

"""An algorithm may choose its own start times, and they survive into the result."""

import math
import random

import pytest

import pbs
from pbs import Batch, Job
from tests.shop.oracle import random_shop

JOBS = [
    Job(name="a", processing_time=2, release=100, due=103, weight=3),
    Job(name="b", processing_time=2, release=100, due=120),
    Job(name="c", processing_time=2, release=100, due=120),
]


@pytest.fixture
def solve_with(monkeypatch):
    """Return a function that solves with an algorithm which submits the given arguments once."""

    def solve(instance, submitted, **arguments):
        costs = []

        def run(search, params):
            search.best, search.cost = None, math.inf  # so that it need not beat an initial schedule
            costs.append(search.submit(*submitted))

        monkeypatch.setattr("pbs.algorithms.vns.ALGORITHM", pbs.Algorithm(run))
        return pbs.solve(instance, "vns", iterations=1, **arguments), costs[0]

    return solve


def starts_of(result):
    return {job: batch.start for batch in result.schedule.batches for job in batch.jobs}


@pytest.mark.parametrize(("downtime", "start_of_c"), [((), 110.5), ([(111, 115)], 115)], ids=["plain", "shop"])
def test_a_batch_starts_at_its_own_time_or_as_soon_after_as_it_can(solve_with, downtime, start_of_c):
    instance = pbs.Instance(JOBS, [pbs.Machine("A", downtime=downtime)], 1)
    result, submitted_cost = solve_with(instance, ([[0], [1], [2]], [0, 0, 0], [102.5, 0, 110.5]))
    assert starts_of(result) == {"a": 102.5, "b": 104.5, "c": start_of_c}
    assert result.cost == submitted_cost == 4.5  # a ends at 104.5, which is 1.5 late at a weight of 3


def test_planning_again_keeps_the_delays(solve_with):
    instance = pbs.Instance(JOBS, ["A", "B"], 1)
    earlier = pbs.Schedule(instance, (Batch("A", 100, 102, ("a",)), Batch("B", 102, 104, ("b",))))
    result, _ = solve_with(instance, ([[0], [1]], [0, 0], [105, 111]), initial=earlier, freeze_until=101)
    assert starts_of(result) == {"a": 100, "b": 105, "c": 111}


def test_a_delay_that_breaks_a_constraint_is_never_returned(solve_with):
    instance = pbs.Instance([Job(name="a", processing_time=1, due=1, latest_start=4)], 1, 1)
    with pytest.raises(pbs.InfeasibleError, match="job a on machine 1: starts at 5, after its latest_start at 4"):
        solve_with(instance, ([[0]], [0], [5]))


@pytest.mark.parametrize("seed", range(20))
def test_the_times_of_any_feasible_schedule_come_back_unchanged(solve_with, seed):
    instance = random_shop(seed, jobs=8, limits=False)
    batches = pbs.solve(instance, "dispatch").schedule.batches
    last_stop = max([0, *(end for machine in instance.machines for _, end in machine.downtime)])
    draw = random.Random(seed)
    # After all downtime and 100 apart, these times leave room for any batch and set-up.
    starts = [last_stop + 100 * position + draw.random() for position in range(1, len(batches) + 1)]
    names = [machine.name for machine in instance.machines]
    jobs = [[instance.job_index[name] for name in batch.jobs] for batch in batches]

    result, submitted_cost = solve_with(instance, (jobs, [names.index(batch.machine) for batch in batches], starts))
    assert [batch.start for batch in result.schedule.batches] == starts
    assert result.cost == submitted_cost


@pytest.mark.parametrize(
    ("machines", "starts"), [(None, [0, 0, 0]), ([0] * 3, [0, 0]), ([0] * 3, [0, math.nan, 0]), ([0] * 3, "abc")]
)
def test_bad_start_times_are_refused(solve_with, machines, starts):
    with pytest.raises(pbs.InfeasibleError, match="starts"):
        solve_with(pbs.Instance(JOBS, 1, 1), ([[0], [1], [2]], machines, starts))

"""Tests on instances that are unlike the benchmark's. Every run has an iteration limit, so none depends on timing."""

import json
from dataclasses import replace

import numpy as np
import pytest

import pbs
from pbs.algorithms.slots.scale import scale_from_costs


def with_hot_lots(instance, weight):
    """Return the jobs, with every 50th given this weight and a distant due date.

    Those jobs are on time wherever they run, so the optimal cost does not depend on their weight.
    """
    jobs = list(instance.jobs)
    for index in range(0, len(jobs), 50):
        jobs[index] = replace(jobs[index], weight=weight, due=1e5)
    return jobs


@pytest.mark.parametrize("setups", [None, [pbs.Setup("*", "*", 1)]], ids=["slots", "shop"])
@pytest.mark.parametrize("limit", [None, 1e4], ids=["", "machine sequences only"])
def test_hot_lots_that_are_on_time_do_not_raise_the_temperatures(setups, limit):
    def cost_with(weight):
        jobs = with_hot_lots(pbs.generate(jobs=150, seed=2), weight)
        jobs[1] = replace(jobs[1], max_processing_time=limit)
        instance = pbs.Instance(jobs, 4, 4, setups=setups or ())
        return pbs.solve(instance, iterations=3000).cost

    assert cost_with(1e6) < 1.06 * cost_with(1)


def test_the_scale_follows_the_late_jobs():
    weight = np.array([1.0] * 98 + [1e6] * 2)
    mean_duration = 10

    # The two heavy jobs are capped at twice the late jobs' weight, so the mean weight is 1.02. The other two scales
    # are 10 and 10.6 before the three are put in order.
    heavy_on_time = scale_from_costs(weight, np.array([50.0] * 98 + [0, 0]), mean_duration)
    assert heavy_on_time[:3] == pytest.approx((10.2, 10.2, 10.2))

    # A single heavy late job raises only the highest scale.
    one_heavy_late = scale_from_costs(weight, np.array([50.0] * 98 + [1e6, 0]), mean_duration)
    assert one_heavy_late[:3] == pytest.approx((10 * weight.mean(), 10.2, 10.2))

    # The mean cost per job is 0.05, and the scales are limited to 6 and 0.6 times that.
    few_late = scale_from_costs(np.ones(100), np.array([0.0] * 99 + [5]), mean_duration)
    assert (few_late.high, few_late.low) == pytest.approx((0.3, 0.03))


def test_a_cost_of_0_is_reached_with_weights_that_span_six_orders_of_magnitude():
    """A cost of 0 is possible, since each due date is a little after the job's end in a dispatched schedule."""
    instance = pbs.generate(jobs=120, seed=5)
    ends = {row["job"]: row["end"] for row in pbs.solve(instance, "twd").schedule.rows()}
    weights = 10 ** np.random.default_rng(1).uniform(0, 6, 120)
    jobs = [
        replace(job, weight=weight, due=ends[job.name] + 8) for job, weight in zip(instance.jobs, weights, strict=True)
    ]
    assert pbs.solve(pbs.Instance(jobs, 4, 4), iterations=6000).cost == 0


@pytest.mark.parametrize("capacity", [40, 300])
def test_the_starting_solution_and_the_rule_in_the_summary_fill_large_batches(cli, capacity):
    jobs = [pbs.Job(processing_time=10, due=10) for _ in range(2 * capacity)]
    instance = pbs.Instance(jobs, 1, capacity)
    optimal_cost = 10 * capacity  # Of two full batches, the second is late by 10.
    assert pbs.solve(instance, iterations=0).cost == optimal_cost

    pbs.write_instance(instance, "jobs.csv")
    result = cli("solve", "jobs.csv", "--machines", 1, "--capacity", capacity, "--iterations", 0, "--json")
    summary = json.loads(result.out)
    assert summary["rule_cost"] == optimal_cost
    assert summary["rule"].startswith(f"twd with thres {capacity * 3 // 2}")

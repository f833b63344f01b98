"""Instances that are unlike the benchmark's. Iterations limit every run, so nothing here depends on the clock."""

import json
from dataclasses import replace

import numpy as np
import pytest

import pbs
from pbs.algorithms.slots.scale import weigh


def with_hot_lots(instance, weight):
    """They are on time wherever they run, so the least cost does not depend on their weight."""
    return [replace(job, weight=weight, due=1e5) if at % 50 == 0 else job for at, job in enumerate(instance.jobs)]


@pytest.mark.parametrize("setups", [None, [pbs.Setup("*", "*", 1)]], ids=["slots", "shop"])
@pytest.mark.parametrize("limit", [None, 1e4], ids=["", "lines alone"])
def test_hot_lots_that_are_on_time_do_not_heat_the_search(setups, limit):
    costs = []
    for weight in (1, 1e6):
        jobs = with_hot_lots(pbs.generate(jobs=150, seed=2), weight)
        jobs[1] = replace(jobs[1], max_processing_time=limit)
        costs.append(pbs.solve(pbs.Instance(jobs, 4, 4, setups=setups or ()), iterations=3000).cost)
    assert costs[1] < 1.06 * costs[0]


def test_the_scale_follows_the_late_jobs():
    weight = np.array([1.0] * 98 + [1e6] * 2)
    on_time = weigh(weight, np.array([50.0] * 98 + [0, 0]), 10)
    assert on_time[:3] == pytest.approx((10.2, 10.2, 10.2))  # the two count as twice the heavier late weights
    one_late = weigh(weight, np.array([50.0] * 98 + [1e6, 0]), 10)
    assert one_late[:3] == pytest.approx((10 * weight.mean(), 10.2, 10.2))
    few_late = weigh(np.ones(100), np.array([0.0] * 99 + [5]), 10)
    assert few_late[1:3] == pytest.approx((0.3, 0.03))  # 6 and 0.6 times the cost of a mean job


def test_weights_over_six_decades_reach_a_cost_of_0():
    """The due dates are the ends of a dispatched schedule, with some slack."""
    plain = pbs.generate(jobs=120, seed=5)
    ends = {row["job"]: row["end"] for row in pbs.solve(plain, "twd").schedule.rows()}
    weights = 10 ** np.random.default_rng(1).uniform(0, 6, 120)
    jobs = [
        replace(job, weight=weight, due=ends[job.name] + 8) for job, weight in zip(plain.jobs, weights, strict=True)
    ]
    assert pbs.solve(pbs.Instance(jobs, 4, 4), iterations=6000).cost == 0


@pytest.mark.parametrize("capacity", [40, 300])
def test_the_start_and_the_rule_of_the_summary_fill_large_batches(cli, capacity):
    jobs = [pbs.Job(processing_time=10, due=10) for _ in range(2 * capacity)]
    instance = pbs.Instance(jobs, 1, capacity)
    assert pbs.solve(instance, iterations=0).cost == 10 * capacity
    pbs.write_instance(instance, "jobs.csv")
    facts = json.loads(
        cli("solve", "jobs.csv", "--machines", 1, "--capacity", capacity, "--iterations", 0, "--json").out
    )
    assert facts["rule_cost"] == 10 * capacity
    assert facts["rule"].startswith(f"twd with thres {capacity * 3 // 2}")

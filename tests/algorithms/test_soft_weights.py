"""Soft weights, and the searches that use them where a few jobs outweigh all others."""

from dataclasses import replace

import numpy as np
import pytest

import pbs
from benchmarks.shapes import Shape, generate_instance, heavy_shape
from pbs.algorithms.annealing.soft_weights import SoftWeights, has_very_heavy_jobs
from pbs.algorithms.dispatch import construct
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.slack_constraints import solve_if_constraints_are_slack
from pbs.algorithms.shop.soft_sequence_annealer import make_sequence_annealer
from pbs.algorithms.shop.soft_shop_operators import make_shop_operators
from pbs.model.checker import check
from pbs.search.search import Search

# One machine, loose due dates, and weights that span six orders of magnitude.
HEAVY = Shape(
    jobs=200, families=20, machines=1, capacity=2, release_spread=0.3, slack=1.2, weight_orders=6, job_times=True
)


def test_only_a_large_spread_of_positive_weights_counts_as_very_heavy():
    assert has_very_heavy_jobs(np.array([1.0, 1, 1, 50]))
    assert not has_very_heavy_jobs(np.array([1.0, 2, 5, 10]))
    assert not has_very_heavy_jobs(np.array([0.0, 0, 0, 50]))
    assert not has_very_heavy_jobs(np.zeros(3))


def test_only_late_jobs_regain_their_weight_before_the_last_stage():
    light = pbs.Job(processing_time=1, due=0, weight=1)
    jobs = [light, replace(light, weight=1e6), replace(light, weight=1e6, due=100)]
    search = Search(pbs.Instance(jobs, 1, 1), 1, None, 100)
    order = np.array([2, 0, 1])
    weights = search.problem.job["weight"][order]
    soft_weights = SoftWeights(search, weights, order, search.problem.job["due"])
    seen = []

    def stage(solution, *_):
        seen.append(weights.copy())
        return solution

    soft_weights.soften(typical_weight=2.0)
    soft_weights.cool(stage, search.construct(10, 1.0), deadline=1.0)
    on_time, late_and_light, late_and_heavy = np.transpose(seen)
    assert (on_time[:-1] == on_time[0]).all()
    assert on_time[0] < 10
    assert (late_and_light == 1).all()
    assert (np.diff(late_and_heavy) > 0).all()
    assert seen[-1].tolist() == weights.tolist() == [1e6, 1, 1e6]


def test_slots_gains_from_soft_weights(monkeypatch):
    instance = generate_instance(heavy_shape(255), 255)  # Annealing with the true weights freezes early here.

    def costs():
        return [pbs.solve(instance, iterations=6000, seed=seed, params={"descent_share": 0}).cost for seed in (1, 2)]

    soft_costs = costs()
    monkeypatch.setattr("pbs.algorithms.slots.slot_operators.has_very_heavy_jobs", lambda _: False)
    assert max(soft_costs) < 0.9 * min(costs())


def with_latest_start(instance, wait):
    """Return a shop in which the lightest job, which would run last, may wait at most this long."""
    jobs = list(instance.jobs)
    lightest = int(instance.weight.argmin())
    jobs[lightest] = replace(jobs[lightest], due=1e7, latest_start=jobs[lightest].release + wait)
    return pbs.Instance(jobs, instance.machines, instance.capacity)


def test_the_operators_of_a_shop_give_true_costs_and_restore_the_weights():
    instance = with_latest_start(generate_instance(HEAVY, 1), wait=3000)
    search = Search(instance, 1, None, 1200)
    start = construct(search, 1.0, search.in_time)
    annealer = make_sequence_annealer(search, Params())
    true_weights = SequenceAnnealer(search, Params()).shop.job["tardy_rate"]
    operators = make_shop_operators(Params(), annealer, start)
    operators.fit_to(start)

    def checked(solution):
        verdict = check(instance, search.schedule_of(solution))
        assert not verdict.violations
        assert verdict.cost == pytest.approx(solution.cost)
        assert solution.cost < start.cost
        assert (annealer.shop.job["tardy_rate"] == true_weights).all()
        return solution

    parents = [checked(operators.parent(0, 0.25)), checked(operators.parent(1, 0.5))]
    checked(operators.polish(checked(operators.child(*parents, 0.75)), 1.0))


@pytest.mark.parametrize(("wait", "is_slack"), [(1e8, True), (0, False)])
def test_a_shop_goes_to_slots_only_if_its_constraints_cost_nothing(wait, is_slack):
    search = Search(with_latest_start(generate_instance(HEAVY, 3), wait), 1, None, 1000)
    solution = solve_if_constraints_are_slack(search, threads=1)
    assert (solution is not None) == is_slack
    assert (search.progress() > 0.5) == is_slack

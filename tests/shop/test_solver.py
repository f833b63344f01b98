"""The algorithm shop from end to end, and how other algorithms treat a shop."""

import math

import pytest

import pbs
from benchmarks.disguise import disguise
from pbs.algorithms.shop.parts import independent_parts, instance_of_part
from pbs.search import registry
from tests.shop.oracle import brute_force, random_shop


@pytest.mark.parametrize("seed", range(150))
def test_small_shops_are_solved_to_optimality_or_found_infeasible(seed):
    instance = random_shop(seed)
    optimum = brute_force(instance)
    if optimum == math.inf:
        with pytest.raises(pbs.InfeasibleError, match=r"job.* on machine .*(latest_start|downtime)"):
            pbs.solve(instance, "shop", iterations=300)
    else:
        assert pbs.solve(instance, "shop", iterations=300).cost == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(12))
def test_a_run_is_reproducible_and_does_not_depend_on_units(seed):
    """The units are powers of two, so scaling by them changes no rounding."""

    def batches(**units):
        result = pbs.solve(random_shop(seed, jobs=30, limits=False, **units), "shop", iterations=200)
        return [(batch.machine, batch.jobs) for batch in result.schedule.batches]

    assert batches() == batches() == batches(time=1024) == batches(time=1 / 64, money=2**-30)


def test_three_tenths_fit_a_window_and_a_due_date_of_three_tenths():
    """In floating point, 0.1 + 0.1 + 0.1 is slightly more than 0.3."""
    jobs = [pbs.Job(processing_time=0.1, due=0.3, family=family) for family in "abc"]
    instance = pbs.Instance(jobs, [pbs.Machine("A", downtime=[(0.3, math.inf)])], 1, objective={"late_jobs": 1})
    assert pbs.solve(instance, iterations=10).cost == 0


def test_the_default_algorithm_depends_on_the_instance():
    plain = pbs.generate(jobs=12)
    # None of these settings restricts anything, so the instance is still plain.
    machines = [pbs.Machine(name, capacity=4, downtime=[(-5, 0)], families=plain.families) for name in range(1, 5)]
    still_plain = pbs.Instance(plain.jobs, machines, 4)
    assert still_plain.content_hash == plain.content_hash
    assert pbs.solve(still_plain, iterations=5).algorithm == "slots"

    shop = pbs.Instance(plain.jobs, 4, 4, objective={"flow_time": 1})
    assert shop.content_hash != plain.content_hash
    assert pbs.solve(shop, iterations=5).algorithm == "shop"
    # The algorithm shop starts from the schedule of dispatch, so it cannot be worse.
    assert pbs.solve(plain, "shop", iterations=50).cost <= pbs.solve(plain, "dispatch").cost


@pytest.mark.parametrize("algo", [name for name in registry.BUILT_IN if name not in ("shop", "dispatch")])
def test_the_other_algorithms_name_the_constraints_that_they_do_not_support(algo):
    jobs = pbs.generate(jobs=6).jobs
    with pytest.raises(pbs.InputError, match=f"{algo} does not support .*: downtime, the objective term makespan"):
        pbs.solve(pbs.Instance(jobs, [pbs.Machine("A", downtime=[(1, 2)])], 2, objective={"makespan": 1}), algo)


def test_the_schedules_of_a_plug_in_are_timed_and_checked_under_the_constraints(monkeypatch):
    costs = []

    def run(search, params):
        costs.append(search.submit([[0, 1]]))  # No machine may run both jobs.
        costs.append(search.submit([[0], [1]], [0, 0]))  # The second job may not run on A.
        costs.append(search.submit([[0], [1]]))

    jobs = [pbs.Job(processing_time=2, due=0, eligible_machines=name) for name in "AB"]
    instance = pbs.Instance(jobs, [pbs.Machine("A", downtime=[(1, 5)]), "B"], 2)
    monkeypatch.setattr("pbs.algorithms.vns.ALGORITHM", pbs.Algorithm(run))
    assert pbs.solve(instance, "vns").cost == 7 + 2  # The job on A has to wait until the downtime ends at 5.
    assert costs == [math.inf, math.inf, 9]
    monkeypatch.setattr("pbs.algorithms.vns.ALGORITHM", pbs.Algorithm(run, holds=["downtime"]))
    with pytest.raises(pbs.InputError, match=r": eligible_machines\."):
        pbs.solve(instance, "vns")


def test_machine_groups_that_share_no_job_are_separate_parts_and_may_be_plain():
    jobs = [pbs.Job(processing_time=2, due=1, family=family) for family in "aaabbcc"]
    machines = [
        pbs.Machine("A1", capacity=2, families=["a"]),
        pbs.Machine("B", capacity=1, families=["b", "c"], downtime=[(1, 3)]),
        pbs.Machine("A2", capacity=2, families=["a"]),
        pbs.Machine("idle", capacity=9, families=["d"]),
    ]
    instance = pbs.Instance(jobs, machines, objective={"tardiness": 2})
    parts = independent_parts(instance)
    assert [(part.jobs.tolist(), part.machines.tolist()) for part in parts] == [
        ([0, 1, 2], [0, 2]),
        ([3, 4, 5, 6], [1]),
    ]
    assert [instance_of_part(instance, part).rules for part in parts] == [(), ("downtime",)]
    assert pbs.solve(instance, iterations=50).cost == brute_force(instance)


def test_shop_comes_close_to_the_known_cost_of_a_disguised_plain_instance():
    """The disguise turns a plain instance into a shop in which the plain schedule keeps its cost."""
    plain = pbs.solve(pbs.generate(jobs=60, families=3, machines=2), iterations=2000)
    shop = disguise(plain.schedule.instance, plain.schedule)
    downtime_start = {machine.name: machine.downtime[0][0] for machine in shop.machines}
    batches = []
    for batch in plain.schedule.batches:
        half = "early" if batch.end <= downtime_start[f"{batch.machine} early"] else "late"
        batches.append(pbs.Batch(f"{batch.machine} {half}", batch.start + 1, batch.end, batch.jobs))
    verdict = pbs.check(shop, pbs.Schedule(shop, tuple(batches)))
    assert verdict.feasible
    assert verdict.cost == pytest.approx(plain.cost)
    assert pbs.solve(shop, iterations=4000).cost <= 1.03 * plain.cost


def test_proven_optima_of_the_oven_benchmark(data):
    """The published costs of these instances equal their published lower bounds."""
    for number, optimum in (("01", 24966), ("03", 1421), ("05", 1184190)):
        instance = pbs.read_instance(next((data / "osp" / "use-case-1").glob(f"{number}Random*")))
        assert pbs.solve(instance, iterations=500).cost == optimum

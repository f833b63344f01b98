"""Planning again from an earlier schedule, with frozen batches and with new and gone jobs."""

import dataclasses
import logging

import pytest

import pbs
from pbs.search.registry import BUILT_IN
from tests.support import brute_force, random_instance


def with_jobs(instance, jobs, machines=None):
    return pbs.Instance(jobs, machines or instance.machines, instance.capacity)


@pytest.mark.parametrize("algo", BUILT_IN)
def test_the_result_is_never_worse_than_the_initial_schedule(algo):
    instance = random_instance(1, "general", jobs=30, machines=2, capacity=4)
    good = pbs.solve(instance, iterations=600)
    assert pbs.solve(instance, algo, iterations=1, time_limit=0.3, initial=good.schedule).cost <= good.cost + 1e-9


@pytest.mark.parametrize("algo", BUILT_IN)
def test_frozen_batches_stay_and_nothing_else_starts_before_the_time(algo):
    instance = random_instance(2, "busy machines", jobs=12, machines=2, capacity=2)
    earlier = pbs.solve(instance, "twd").schedule
    until = earlier.batches[3].start + 0.5
    urgent = pbs.Job(name="urgent", processing_time=1, due=0, weight=50)
    today = with_jobs(instance, [*instance.jobs, urgent])
    result = pbs.solve(today, algo, iterations=20, initial=earlier, freeze_until=until, bound=True)

    def started(schedule):
        return {batch for batch in schedule.batches if batch.start < until}

    assert started(result.schedule) == started(earlier) != set()
    assert result.cost == pbs.check(today, result.schedule).cost


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_of_a_new_plan_holds_for_its_frozen_batches(seed):
    instance = random_instance(seed, "busy machines", jobs=8, machines=1, capacity=2)
    earlier = pbs.solve(instance, "twd", iterations=1).schedule
    first = earlier.batches[0]
    rest = [job for job in instance.jobs if job.name not in first.jobs]
    frozen_cost = sum(job.weight * max(0, first.end - job.due) for job in instance.jobs if job.name in first.jobs)
    optimum = frozen_cost + brute_force(pbs.Instance(rest, [pbs.Machine("M", first.end)], 2))
    result = pbs.solve(instance, "twd", iterations=1, initial=earlier, freeze_until=first.start + 0.5, bound=True)
    assert 0.8 * optimum <= result.lower_bound <= optimum


def test_new_and_gone_jobs_are_reported(caplog):
    instance = random_instance(3, "benchmark", jobs=7, capacity=2)
    earlier = pbs.solve(with_jobs(instance, instance.jobs[:6]), "twd")
    today = with_jobs(instance, instance.jobs[1:])
    with caplog.at_level(logging.INFO, "pbs"):
        assert pbs.solve(today, iterations=400, initial=earlier).cost == brute_force(today)
    assert "New jobs since the initial schedule: 7" in caplog.text
    assert "gone since the initial schedule: 1" in caplog.text


def test_a_running_batch_holds_its_machine_though_its_jobs_are_gone():
    jobs = [pbs.Job(name="a", processing_time=10, due=0, weight=99), pbs.Job(name="b", processing_time=1, due=0)]
    earlier = pbs.solve(pbs.Instance(jobs, 1, 1), iterations=50)
    result = pbs.solve(pbs.Instance(jobs[1:], 1, 1), iterations=50, initial=earlier, freeze_until=2)
    assert result.schedule.batches == (pbs.Batch(1, 10, 11, ("b",)),)  # a runs until 10


def test_everything_may_be_frozen():
    instance = random_instance(4)
    earlier = pbs.solve(instance, "twd")
    assert pbs.solve(instance, initial=earlier, freeze_until=1e6).schedule.batches == earlier.schedule.batches


def test_an_infeasible_batch_is_split_unless_it_is_frozen():
    instance = pbs.Instance([pbs.Job(processing_time=2, due=0)] * 3, 1, 2)
    overfull = pbs.Schedule(instance, (pbs.Batch(1, 0, 2, ("1", "2", "3")),))
    assert pbs.solve(instance, "twd", initial=overfull).cost == 8  # two jobs end at 2 and one at 4
    with pytest.raises(pbs.InputError, match="over the capacity"):
        pbs.solve(instance, initial=overfull, freeze_until=1)


def test_a_schedule_of_other_jobs_is_refused():
    instance = random_instance(5)
    other = with_jobs(instance, [dataclasses.replace(job, name=f"x{job.name}") for job in instance.jobs])
    with pytest.raises(pbs.InputError, match="no job in common"):
        pbs.solve(other, initial=pbs.solve(instance, "twd"))

import pytest

import pbs
from tests.shop.oracle import random_shop


@pytest.mark.parametrize("seed", range(30))
def test_frozen_batches_stay_and_the_plan_gets_no_worse(seed):
    instance = random_shop(seed, jobs=14, limits=False)
    first = pbs.solve(instance, iterations=100)
    pbs.write_schedule(first.schedule, "plan.csv")
    until = sorted(batch.start for batch in first.schedule.batches)[len(first.schedule.batches) // 2] - 0.25
    second = pbs.solve(instance, iterations=20, seed=2, initial="plan.csv", freeze_until=until)
    assert {batch for batch in second.schedule.batches if batch.start < until} == {
        batch for batch in first.schedule.batches if batch.start < until
    }
    assert second.cost <= first.cost + 1e-9
    assert all(cost == pytest.approx(second.cost) for _, cost in second.trace[-1:])
    pbs.write_schedule(second.schedule, "new.csv")
    verdict = pbs.check(instance, pbs.read_schedule("new.csv", instance))
    assert verdict.feasible and verdict.terms == pytest.approx(second.terms)


@pytest.mark.parametrize("seed", range(30))
def test_a_plan_for_another_shop_is_a_start(seed):
    earlier = pbs.solve(random_shop(seed + 100, jobs=12, limits=False), iterations=10)
    instance = random_shop(seed, jobs=15, limits=False)
    assert pbs.check(instance, pbs.solve(instance, iterations=20, initial=earlier).schedule).feasible


@pytest.mark.parametrize("through_a_file", [False, True])
def test_a_lot_that_has_left_still_decides_the_next_set_up(through_a_file):
    def plant(*jobs):
        return pbs.Instance(jobs, [pbs.Machine("A", initial_family="y")], 1, setups=[pbs.Setup("x", "y", 5)])

    gone = pbs.Job(name="gone", family="x", processing_time=2, due=2, weight=9)
    stays = pbs.Job(name="stays", family="y", processing_time=1, due=0, release=1)
    first = pbs.solve(plant(gone, stays), iterations=10)
    pbs.write_schedule(first.schedule, "plan.csv")
    second = pbs.solve(plant(stays), iterations=10, initial="plan.csv" if through_a_file else first, freeze_until=1)
    assert [(row["setup_start"], row["start"]) for row in second.schedule.rows()] == [(2, 7)]


def test_a_new_stop_moves_the_open_batches():
    jobs = [pbs.Job(processing_time=2, due=0, family=family) for family in "xy"]
    first = pbs.solve(pbs.Instance(jobs, ["A"], 1), iterations=5)
    stopped = pbs.Instance(jobs, [pbs.Machine("A", downtime=[(3, 6)])], 1)
    second = pbs.solve(stopped, iterations=5, initial=first, freeze_until=1)
    assert [batch.start for batch in second.schedule.batches] == [0, 6]


def test_a_batch_that_started_on_a_fast_machine_gets_no_warning_once_that_is_removed():
    jobs = [pbs.Job(name=name, processing_time=4, due=9) for name in "ab"]
    instance = pbs.Instance(jobs, [pbs.Machine("fast", speed=2), "B"], 1)
    earlier = pbs.Schedule(instance, (pbs.Batch("fast", 0, 2, ("a",)), pbs.Batch("fast", 2, 4, ("b",))))
    result = pbs.solve(instance.replace(machines=["B"]), iterations=5, initial=earlier, freeze_until=2)
    assert result.schedule.warnings == ()

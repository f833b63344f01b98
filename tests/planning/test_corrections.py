"""A planner's corrections of a plan: pins, ends and moves, and set-ups that did not go as planned."""

from dataclasses import replace

import pytest

import pbs
from pbs import Batch, Job, Machine
from tests.planning.plan_files import edit

JOBS = [Job(name=name, family="x", processing_time=2, due=0) for name in "abc"]
PLAN = (Batch("A", 0, 2, ("a",)), Batch("A", 10, 12, ("b", "c")))


def plan_again(instance, batches, edits, freeze_until=None):
    pbs.write_schedule(pbs.Schedule(instance, batches), "plan.xlsx")
    for job, cells in edits.items():
        edit("plan.xlsx", job, **cells)
    return pbs.solve(instance, iterations=20, initial="plan.xlsx", freeze_until=freeze_until)


def contents(result):
    return [(batch.start, sorted(batch.jobs), batch.pinned) for batch in result.schedule.batches]


def test_a_job_can_be_moved_and_pinned_in_one_row():
    result = plan_again(pbs.Instance(JOBS, ["A"], 3), PLAN, {"a": {"batch": 2, "pinned": "yes"}})
    assert contents(result) == [(10, ["a", "b", "c"], True)]


def test_a_job_that_leaves_a_pinned_batch_does_not_pin_its_new_one():
    pinned = (replace(PLAN[0], pinned=True), PLAN[1])
    assert contents(plan_again(pbs.Instance(JOBS, ["A"], 3), pinned, {"a": {"batch": 2}})) == [(0, list("abc"), False)]


def test_clearing_the_pin_in_one_row_unpins_the_batch():
    pinned = (PLAN[0], replace(PLAN[1], pinned=True))
    result = plan_again(pbs.Instance(JOBS, ["A"], 3), pinned, {"c": {"pinned": None}})
    assert contents(result) == [(0, list("abc"), False)]


def test_an_end_that_was_edited_in_one_row_counts_even_if_it_is_earlier():
    result = plan_again(pbs.Instance(JOBS, ["A"], 3), PLAN, {"b": {"end": 11.5}}, freeze_until=11.75)
    assert result.cost == 2 + 2 * 11.5


def test_a_move_to_a_machine_that_cannot_run_the_job_gets_a_warning():
    instance = pbs.Instance(JOBS, ["A", Machine("B", families=["y"])], 3)
    (warning,) = plan_again(instance, PLAN, {"a": {"machine": "B"}}).schedule.warnings
    assert "cannot be kept: job a on machine B: the family x" in warning
    assert plan_again(pbs.Instance(JOBS, ["A", "B"], 3), PLAN, {"a": {"machine": "B"}}).schedule.warnings == ()


@pytest.mark.parametrize(("unstaffed", "cycle_end"), [([(1, 9)], 2), ([(5, 9)], 9.5)])
def test_a_late_unloading_is_an_overrun_only_if_somebody_was_there(unstaffed, cycle_end):
    instance = pbs.Instance(JOBS[:1], [Machine("A", unstaffed=unstaffed)], 1, objective={"run_time": 1})
    plan = pbs.Schedule(instance, (Batch("A", 0, 9.5, ("a",)),), frozen_until=10)
    assert plan.cycle_end(plan.batches[0]) == pbs.check(instance, plan).cost == cycle_end


TWO_FAMILIES = [JOBS[0], replace(JOBS[1], family="y")]
WITH_SETUP = pbs.Instance(TWO_FAMILIES, ["A"], 1, setups=[pbs.Setup("x", "y", 1)])
AROUND_SETUP = (Batch("A", 0, 2, ("a",)), Batch("A", 3, 5, ("b",)))


def test_an_overrun_into_the_next_set_up_gets_a_warning_until_it_is_answered():
    def warnings(edits):
        return plan_again(WITH_SETUP, AROUND_SETUP, edits, freeze_until=4).schedule.warnings

    overrun = {"a": {"end": 2.5}}
    (warning,) = warnings(overrun)
    assert "ended too late for the set-up" in warning
    assert warnings({}) == ()
    assert warnings(overrun | {"b": {"start": 3.5, "end": 5.5}}) == ()
    assert warnings(overrun | {"b": {"status": "unaffected"}}) == ()


@pytest.mark.parametrize(("freeze_until", "count"), [(1.5, 0), (2.5, 1)])
def test_a_set_up_that_has_begun_for_withdrawn_jobs_gets_a_warning(freeze_until, count):
    today = WITH_SETUP.replace(jobs=[JOBS[0], JOBS[2]])
    earlier = pbs.Schedule(WITH_SETUP, AROUND_SETUP)
    warnings = pbs.solve(today, iterations=5, initial=earlier, freeze_until=freeze_until).schedule.warnings
    assert sum("has begun its set-up to y" in warning for warning in warnings) == count

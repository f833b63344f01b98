"""An instance cannot be changed, and a modified copy keeps everything that was not modified."""

import copy
import dataclasses
import json
import math
import pickle
from pathlib import Path

import openpyxl
import pytest

import pbs
from tests.shop.oracle import random_shop
from tests.support import KINDS, random_instance

COPIES = {"itself": lambda instance: instance, "pickled": lambda instance: pickle.loads(pickle.dumps(instance))}
COPIES["deep copy"] = copy.deepcopy


@pytest.mark.parametrize("copied", COPIES)
def test_nothing_in_an_instance_can_be_changed(copied):
    original = pbs.read_instance("example-plant")
    assert original.family_codes[0] == 0 and original.job_index["L0101"] == 0  # so that these are copied too
    instance = COPIES[copied](original)
    for name in ("name", "capacity", "machines", "due", "jobs", "clock", "objective", "misspelt"):
        with pytest.raises(AttributeError, match=r"instance\.replace"):
            setattr(instance, name, None)
    with pytest.raises(AttributeError):
        del instance.capacity
    for name in ("processing_time", "size", "release", "due", "weight", "latest_start", "family_codes"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(instance, name)[0] = 1
    for mapping in (instance.objective, instance.family_capacity, instance.job_index, instance.factors):
        with pytest.raises(TypeError, match=r"instance\.replace"):
            mapping["tardiness"] = 2
    assert instance.content_hash == original.content_hash
    assert json.loads(json.dumps(instance.objective)) == {"tardiness": 1, "setup_cost": 0.1}


def test_an_instance_does_not_follow_later_changes_to_its_arguments():
    objective = {"tardiness": 2}
    family_capacity = {"1": 1}
    jobs = [pbs.Job(processing_time=1, due=1)]
    instance = pbs.Instance(jobs, 1, 2, objective=objective, family_capacity=family_capacity)
    objective["makespan"] = 1
    family_capacity["1"] = 2
    assert (instance.objective, instance.family_capacity) == ({"tardiness": 2}, {"1": 1})


@pytest.mark.parametrize("seed", range(24))
def test_a_copy_without_changes_is_the_same_problem(seed):
    for instance in (random_shop(seed, jobs=8), random_instance(seed, KINDS[seed % len(KINDS)])):
        for same in (instance.replace(), instance.replace(jobs=instance.jobs, machines=instance.machines)):
            assert (same.content_hash, same.rules, same.name) == (instance.content_hash, instance.rules, instance.name)
            assert same.jobs == instance.jobs


@pytest.mark.parametrize("machines", ["A", "plant.csv"])
def test_a_job_that_is_never_late_stays_so_when_a_job_is_added(machines):
    Path("lots.csv").write_text("job,family,processing_time,due\nfiller,x,2,none\n")
    objective = None if machines == "A" else {"tardiness": 2}  # the second makes it a shop
    old = pbs.read_instance("lots.csv", 1, 1, objective=objective)
    assert old.jobs[0].due == math.inf

    # The urgent job goes first and is on time. A date made up from the old jobs alone would make the filler late.
    jobs = [*old.jobs, pbs.Job(name="urgent", processing_time=5, due=5)]
    for new in (old.replace(jobs=jobs), pbs.Instance(jobs, 1, 1, objective=objective)):
        assert pbs.solve(new, iterations=20).cost == 0


def test_a_missing_due_date_is_still_an_error_under_a_new_objective():
    instance = pbs.Instance([pbs.Job(name="a", processing_time=2)], 1, 1, objective={"makespan": 1})
    assert instance.jobs[0].due is None
    with pytest.raises(pbs.InputError, match="job a: the objective needs its due date"):
        instance.replace(objective={"tardiness": 1})


def test_replace_keeps_the_dates_and_the_extra_columns_of_each_job():
    Path("lots.csv").write_text(
        "job,processing_time (h),release,due,Customer\n"
        "a,2,2026-03-23 06:00,2026-03-23 09:00,Acme\n"
        "b,2,2026-03-23 06:00,2026-03-23 09:00,Brill\n"
    )
    old = pbs.read_instance("lots.csv", 1, 2)
    new = old.replace(jobs=[dataclasses.replace(old.jobs[0], name="c"), old.jobs[1]], name="later")
    assert (new.clock, new.time_unit, new.name) == (old.clock, "h", "later")
    assert (old.name, old.job_names) == ("lots", ("a", "b"))

    pbs.write_schedule(pbs.solve(new, iterations=5), "plan.xlsx")
    header, *rows = openpyxl.load_workbook("plan.xlsx").worksheets[0].values
    customer_of = {row[header.index("job")]: row[header.index("Customer")] for row in rows}
    assert customer_of == {"b": "Brill", "c": None}


def test_new_downtime_on_a_machine_with_weekly_hours_is_written():
    old = pbs.read_instance("example-plant")
    *others, with_hours = old.machines
    broken = dataclasses.replace(with_hours, downtime=(*with_hours.downtime, (8.0, 11.0)))
    new = old.replace(machines=[*others, broken])
    pbs.write_instance(new, "plant.xlsx")
    assert pbs.read_instance("plant.xlsx").content_hash == new.content_hash != old.content_hash


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacty": 3}, "Did you mean 'capacity'"),
        ({"jobs": []}, "has 0 jobs"),
        ({"machines": [pbs.Machine("Furnace B", capacity=4)]}, "eligible_machines: unknown machine 'Furnace A'"),
        ({"objective": {"lateness": 1}}, "unknown objective term"),
    ],
)
def test_replace_validates_like_the_constructor(changes, message):
    with pytest.raises(pbs.InputError, match=message):
        pbs.read_instance("example-plant").replace(**changes)


@pytest.mark.parametrize("machines", [2, ["A", "B"], ["A", pbs.Machine("B", speed=2)]], ids=str)
def test_a_new_machine_is_not_free_before_the_plan_starts(machines):
    instance = pbs.read_instance("example", ["A"], 4, start="2026-03-23 12:00")
    result = pbs.solve(instance.replace(machines=machines), iterations=5)
    assert min(batch.start for batch in result.schedule.batches) == 12


def test_a_new_job_without_a_name_is_not_taken_for_a_removed_one():
    Path("lots.csv").write_text("processing_time,due,Customer\n1,5,Ann\n1,5,Bob\n1,5,Cy\n")
    old = pbs.read_instance("lots.csv", 1, 1)
    new_job = pbs.Job(processing_time=9, due=99)
    for kept, names in ((old.jobs[:2], ("1", "2", "4", "5")), (old.jobs[1:], ("2", "3", "4", "5"))):
        new = old.replace(jobs=[*kept, new_job, new_job])
        assert new.job_names == names
        assert new.source.extra_columns["Customer"][2:] == ("", "")
    assert old.replace(jobs=[new_job]).source.extra_columns == {}


def test_a_new_machine_without_a_capacity_is_named():
    instance = pbs.read_instance("example-plant")
    with pytest.raises(pbs.InputError, match="machine D has no capacity"):
        instance.replace(machines=[*instance.machines, "D"])


@pytest.mark.parametrize("make_copy", [copy.copy, copy.deepcopy, dict])
def test_a_copy_of_the_objective_can_be_changed(make_copy):
    instance = pbs.generate()
    objective = make_copy(instance.objective)
    objective["makespan"] = 1
    assert instance.replace(objective=objective).rules == ("makespan",)
    assert instance.objective == {"tardiness": 1}

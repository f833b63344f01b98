"""Run by test_new_constraint.py, against a copy of pbs in which these constraints and a term have been declared."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

import pbs
from pbs.model import checker
from pbs.search import registry

# For each constraint: whose it is, a value, and another value.
VALUES = {
    "cool_by": ("job", 30.5, 31.0),
    "soak": ("job", 1.5, 2.0),
    "avoid_machines": ("job", ("A",), ("B",)),
    "purge_gas": ("machine", 2.0, 3.0),
    "retires_at": ("machine", 40.0, 41.5),
    "never_after": ("machine", ("x",), ("y",)),
}
each_constraint = pytest.mark.parametrize("name", VALUES)


def plain():
    """Return an instance with dates, so that times and durations are written differently."""
    rows = [f"{name},{family},2,2026-03-23 06:00,2026-03-23 07:00" for name, family in zip("abcd", "xxyy", strict=True)]
    Path("lots.csv").write_text("\n".join(["job,family,processing_time (h),release,due", *rows]))
    return pbs.read_instance("lots.csv", "A,B", 1)


def with_constraint(name, value=None):
    """Give the constraint to the last job, or to the last machine."""
    owner, usual_value, _ = VALUES[name]
    instance = plain()
    *others, last = getattr(instance, f"{owner}s")
    return instance.replace(**{f"{owner}s": [*others, replace(last, **{name: value or usual_value})]})


def value_in(instance, name):
    if VALUES[name][0] == "machine":
        return getattr(instance.machines[-1], name)
    return getattr(instance.jobs[instance.job_index["d"]], name)


@each_constraint
def test_copies_keep_it(name):
    instance = with_constraint(name)
    copies = [
        instance,
        instance.replace(capacity=2),
        instance.part([1, 3], instance.machines),
        pbs.Instance(instance.jobs, instance.machines, 1),
    ]
    for copy in copies:
        assert copy.rules == (name,)
        assert value_in(copy, name) == VALUES[name][1]


@each_constraint
def test_it_changes_the_hash(name):
    instances = [plain(), with_constraint(name), with_constraint(name, VALUES[name][2])]
    assert len({instance.content_hash for instance in instances}) == 3


def test_two_constraints_with_the_same_values_have_different_hashes():
    assert with_constraint("cool_by", 9.0).content_hash != with_constraint("soak", 9.0).content_hash


def test_the_hashes_of_instances_that_use_none_of_them_stay():
    release = Path(__file__).parents[1] / "release" / "0.2.0"
    assert pbs.read_instance(release / "plant.xlsx").content_hash in (release / "expected.json").read_text("utf-8")


@each_constraint
@pytest.mark.parametrize("path", ["shop.xlsx", "folder"])
def test_tables_keep_it(name, path):
    instance = with_constraint(name)
    pbs.write_instance(instance, path)
    read_back = pbs.read_instance(path, strict=True)
    assert value_in(read_back, name) == VALUES[name][1]
    assert read_back.content_hash == instance.content_hash


@each_constraint
def test_a_format_that_cannot_hold_it_refuses(name):
    paths = ["jobs.txt", "jobs.dat"] + (["jobs.csv"] if VALUES[name][0] == "machine" else [])
    for path in paths:
        with pytest.raises(pbs.InputError, match=name):
            pbs.write_instance(with_constraint(name), path)


def test_a_constraint_of_the_plant_is_copied_and_hashed_and_is_refused_without_a_table():
    instance = plain().replace(power_limit=((0, 5),))
    assert instance.part([0], instance.machines).plant_constraints.power_limit == ((0, 5),)
    assert instance.content_hash != instance.replace(power_limit=((0, 6),)).content_hash
    with pytest.raises(pbs.InputError, match="power_limit"):
        pbs.write_instance(instance, "shop.xlsx")


def test_a_new_term_changes_the_hash():
    hashes = {plain().replace(objective={"makespan": 1, "earliness": factor}).content_hash for factor in (0, 1, 2)}
    assert len(hashes) == 3


@pytest.mark.parametrize("name", [*VALUES, "power_limit", "earliness"])
def test_every_algorithm_and_the_checker_refuse_it_by_name(name, monkeypatch):
    changes = {"power_limit": {"power_limit": ((0, 5),)}, "earliness": {"objective": {"earliness": 1}}}
    instance = with_constraint(name) if name in VALUES else plain().replace(**changes[name])
    monkeypatch.setattr("pbs.algorithms.vns.ALGORITHM", pbs.Algorithm(print))  # like a plug-in that declares nothing
    refusal = f"does not support .*{name}"
    for algo in (None, *registry.BUILT_IN):
        with pytest.raises(pbs.InputError, match=refusal):
            pbs.solve(instance, algo, iterations=1)
    with pytest.raises(pbs.InputError, match=refusal):
        pbs.lower_bound(instance)
    with pytest.raises(pbs.InputError, match=refusal):
        pbs.check(instance, pbs.Schedule(instance, ()))


@each_constraint
def test_a_bad_value_is_refused_by_name(name):
    if not isinstance(VALUES[name][1], tuple):
        with pytest.raises(pbs.InputError, match=name):
            with_constraint(name, -math.inf)
    elif name == "avoid_machines":
        with pytest.raises(pbs.InputError, match=f"{name}: unknown machine 'Z'"):
            with_constraint(name, ["Z"])
    else:  # a family need not have a job today
        assert value_in(with_constraint(name, "other"), name) == ("other",)


@each_constraint
def test_planning_again_hands_it_to_an_algorithm_that_supports_it(name, monkeypatch):
    seen = []

    def run(search, params):
        seen.append(search.instance)

    monkeypatch.setattr(checker, "CHECKED_RULES", checker.CHECKED_RULES | {name})
    monkeypatch.setattr("pbs.algorithms.vns.ALGORITHM", pbs.Algorithm(run, supports=[name]))
    instance = with_constraint(name)
    batches = tuple(pbs.Batch("A", start, start + 2, (job,)) for job, start in zip("abcd", (6, 8, 10, 12), strict=True))
    result = pbs.solve(instance, "vns", iterations=1, initial=pbs.Schedule(instance, batches), freeze_until=7)

    (open_jobs,) = seen
    assert open_jobs.job_names == ("b", "c", "d")
    assert open_jobs.rules == (name,)
    assert value_in(open_jobs, name) == value_in(result.schedule.instance, name) == VALUES[name][1]

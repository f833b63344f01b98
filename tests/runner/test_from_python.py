"""pbs.sweep and pbs.read_study, and what a worker records about a plug-in's runs."""

import os
from pathlib import Path

import pytest

import pbs
from tests.processes import finish, rows, start
from tests.stores import row, store_of


def test_a_study_reads_several_stores_as_one(cli):
    store_of([row("a", 1, 50), row("a", 2, 100 / 3)], location="one")
    store_of([row("a", 1, 50), row("b", 1, 60), row("b", 2, 70)], location="two")
    study = pbs.read_study("one", Path("two"))
    # The run of a on instance 1 is in both stores, and counts once.
    assert len(study.runs) == 4 and "schedule" in study.runs.column_names
    assert f"{study.table('rpi')}\n" == cli("report", "two", "one").out
    # Against the reference cost of 100, a saves 50% and 200/3%, whose mean is 175/3.
    assert study.table("rpi").to_arrow()["a mean"][-1].as_py() == pytest.approx(175 / 3)
    assert set(study.table("stats").to_arrow()["table"].to_pylist()) > {"Friedman test"}
    assert "<td" in study.table("wins", labels={"A": "a"})._repr_html_()
    with pytest.raises(pbs.InputError, match="Did you mean 'rpi'"):
        study.table("rip")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"repz": 2}, "Did you mean 'reps'"),
        ({"shard": (3, 2)}, r"shard=\(3, 2\)"),
        ({"workers": 0}, "workers must be"),
        ({"instances": pbs.generate(), "machines": 2}, "machines says how to read files"),
    ],
)
def test_bad_arguments_are_named_as_in_python(arguments, words):
    with pytest.raises(pbs.InputError, match=words):
        pbs.sweep(**arguments)


@pytest.mark.ray
def test_a_sweep_from_python_matches_the_command(cli):
    instance = pbs.generate(jobs=24)
    pbs.write_instance(instance, "one.txt")
    store_of([row("other", 1, 1)])
    study = pbs.sweep(
        algos=["ils"], instances=instance, reps=2, iterations=5, grid={"ils": {"i_mp": [1, 2]}}, workers=1
    )
    assert len(study.runs) == 4 and not len(study.failures)
    again = cli("sweep", "--algos", "ils:i_mp=1,ils:i_mp=2", "--instances", "one.txt", "--reps", 2, "--iterations", 5)
    assert "0 to do" in again.err and again.out == f"{study.table()}\n"


@pytest.mark.ray
def test_a_run_has_normal_priority_counts_child_cpu_time_and_records_its_revision():
    sweep = ["sweep", "--algos", "delegating", "--sample", 1, "--iterations", 1, "--workers", 1]
    finish(start(*sweep, REVISION="b"))
    (run,) = rows("results")
    assert run["revision"] == "b" and run["counters"] == [{"name": "nice", "count": os.nice(0)}]
    assert run["cpu_time"] >= 0.55  # Two children use 0.3 s each, measured on a clock that ticks every 0.01 s.
    for revision, words in (("b", "0 to do"), ("c", "1 to do")):
        assert words in finish(start(*sweep, "--dry-run", REVISION=revision))[0]


def test_a_plugins_error_in_solve_has_its_traceback():
    solve = ["solve", "example", "--machines", 3, "--capacity", 4, "--algo", "slow"]
    # The plug-in raises an OSError, because its folder for marks does not exist.
    assert ", in slow" in finish(start(*solve, MARKS="missing"), 1, traceback=True)[1]

"""Splitting a sweep into shards, and counting its runs with pbs status."""

import json
import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest

import pbs
from pbs.runner.rows import identity_columns, plan_table
from pbs.runner.run import Budget, Variant, all_runs, core_seconds
from pbs.runner.shards import Shard
from pbs.store.plans import write_plan
from pbs.store.store import Store
from tests.processes import finish, start
from tests.stores import row, store_of

INSTANCES = [pbs.generate(jobs=jobs) for jobs in (10, 20, 40, 300)]
VARIANTS = [Variant.of("ils", {}), Variant.of("pils", {})]


@pytest.mark.parametrize("total", [1, 2, 3, 7, 200])
def test_shards_are_disjoint_complete_balanced_and_independent_of_order(total):
    runs = all_runs(INSTANCES, VARIANTS, [Budget(0.1)], range(15))
    parts = [Shard(number, total).select(runs) for number in range(1, total + 1)]
    assert Counter(run.id for part in parts for run in part) == Counter(run.id for run in runs)
    work = [sum(map(core_seconds, part)) for part in parts]
    assert max(work) - min(work) <= 30  # The longest run takes 30 s: 300 jobs at 0.1 s per job.
    assert max(map(len, parts)) - min(map(len, parts)) <= 1
    assert Shard(1, total).select(random.Random(1).sample(runs, len(runs))) == parts[0]
    if total <= 7:  # Then each shard is large enough to get runs of both variants.
        assert all(len({run.variant.label for run in part}) == 2 for part in parts)


@pytest.mark.parametrize("text", ["0/4", "5/4", "1", "a/b", "1/0", "-1/2"])
def test_a_bad_shard_is_explained(cli, text):
    assert "I from 1 to N" in cli("sweep", "--shard", text, status=2).err


def store_runs(runs, location, part="runs", **columns):
    """Store the runs as if they had run two at a time, for 5 s each."""
    sweep_start = datetime(2026, 1, 1, tzinfo=UTC)
    rows = []
    for index, run in enumerate(runs):
        timing = {"finished_at": sweep_start + timedelta(seconds=5 * (index // 2 + 1)), "runtime": 5}
        rows.append(row("", "", 1) | identity_columns(run) | timing | columns)
    return store_of(rows, part, location)


def test_status_counts_each_run_once_and_estimates(cli):
    runs = all_runs(INSTANCES, VARIANTS[:1], [Budget(time_limit=10)], range(5))
    for location in ("a", "b"):
        write_plan(store_runs(runs[:8], location), plan_table(runs))
    store_runs(runs[7:10], "b", "failures", error="it broke")  # The first of these has since succeeded.
    status = json.loads(cli("status", "a", "b", "--json").out)
    assert (status["done"], status["failed"], status["left"]) == (8, 2, 10)
    assert (status["core_seconds_left"], status["seconds_left"]) == (60, 30)  # Twelve runs of 5 s on two cores.
    assert all(words in cli("status", "a", "b").out for words in ("8 done, 2 failed, 10 left", "30 s", "it broke"))

    assert "Not finished: 10 planned runs" in cli("report", "a", "b").out

    write_plan(Store("a"), plan_table(runs[:8]))
    assert "Not finished" not in cli("report", "a").out
    assert all(words in cli("status", "a").out for words in ("0 left", "Not counted: 12 runs"))


def test_status_without_a_plan_does_not_say_that_nothing_is_left(cli):
    store_of([row("a", 1, 1)])
    assert "What is left is unknown" in cli("status").out and json.loads(cli("status", "--json").out)["left"] is None
    assert "typo holds no" in cli("status", "results", "typo", status=2).err


@pytest.mark.ray
def test_shards_in_one_folder_and_in_another_make_the_whole_sweep(cli):
    sweep = ["sweep", "--algos", "twd,ils", "--reps", 2, "--iterations", 5, "--workers", 1]
    for process in [start(*sweep, "--shard", f"{number}/3") for number in (1, 2)]:
        assert "RPI" not in finish(process)[0]
    assert "16 done, 0 failed, 8 left" in cli("status").out
    assert "0 to do" in cli(*sweep, "--shard", "2/3").err
    finish(start(*sweep, "--shard", "3/3", "--out", "more"))
    assert "24 done, 0 failed, 0 left" in cli("status", "results", "more").out
    assert "Runs per instance: 2." in cli("report", "results", "more").out

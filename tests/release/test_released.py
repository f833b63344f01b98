"""Every release keeps working. Each folder here was written by its release (record.py), and is never written again."""

import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import pbs
from pbs.search.registry import find
from tests.processes import finish, rows, start
from tests.release import pins, surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text("utf-8"))


def test_no_name_argument_parameter_flag_key_or_column_is_gone(cli, release):
    promised = (release / "surface.txt").read_text("utf-8").splitlines()
    assert len(promised) > 500
    # The default is now chosen by the instance, and is the same for every instance that a release could hold.
    by_behaviour = (
        {"solve(algo) defaults to 'slots'"} if pbs.solve(pbs.generate(), iterations=1).algorithm == "slots" else set()
    )
    assert sorted(set(promised) - set(surface.facts(release / "store")) - by_behaviour) == []


def test_nothing_new_is_required(release):
    today = dict(surface.required_arguments())
    for name, required in recorded(release, "expected")["required"].items():
        assert set(today[name]) <= set(required), name


@pytest.mark.parametrize("algo", ["twd", "ils", "pils", "vns", "ig", "sa"])
def test_the_published_methods_give_the_same_schedules(release, algo):
    assert pins.results(algo) == recorded(release, "pinned")[algo]


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "parquet"])
@pytest.mark.parametrize("kind", ["numbers", "dates", "zone"])
def test_job_tables_and_plans_open_whole(release, kind, ending):
    expected = recorded(release, "expected")["plans"][kind]
    instance = pbs.read_instance(release / f"{kind}-jobs.{ending}", **expected["arguments"])
    plan = pbs.read_schedule(release / f"{kind}-plan.{ending}", instance)
    assert instance.content_hash == expected["hash"]
    columns = ("job", "family", "machine", "batch", "start", "end", "tardiness")
    assert [" | ".join(str(row[column]) for column in columns) for row in plan.rows()] == expected["rows"]
    assert pbs.check(instance, plan).cost == pytest.approx(expected["cost"])
    assert pbs.solve(instance, iterations=5, initial=release / f"{kind}-plan.{ending}").cost <= expected["cost"] + 1e-9


def test_the_store_gives_the_same_tables(cli, release):
    for table, expected in recorded(release, "expected")["tables"].items():
        assert cli("report", release / "store", "--table", table, "--format", "csv").out == expected
    assert "cheating on one" in cli("report", release / "store").out


def test_the_task_file_finds_its_runs_done(cli, release):
    shutil.copytree(release / "store", "store")
    # The two bounds are computed again if the bound has a new revision. In 0.1.0, all revisions were 1.
    bound_revision = recorded(release, "expected").get("revisions", {}).get("bound", 1)
    repeated = 0 if find("bound").revision == bound_revision else 2
    out = cli("sweep", release / "task.toml", "--dry-run").out
    assert f"{18 - repeated} already done, {repeated} to do" in out


def test_the_parameter_file_sets_its_parameters(cli, release):
    params = tomllib.loads((release / "params.toml").read_text())["params"]["ig"]
    instance = pbs.generate()
    pbs.write_instance(instance, "jobs.txt")
    solved = cli("solve", "jobs.txt", "--params", release / "params.toml", "--iterations", 30, "--json")
    tuned, untuned = (pbs.solve(instance, "ig", iterations=30, params=values) for values in (params, {}))
    assert json.loads(solved.out)["algorithm"] == "ig"
    assert json.loads(solved.out)["cost"] == tuned.cost
    # The calibration of 0.1.0 changed the parameters, and that of 0.2.0 kept the defaults.
    assert (tuned.cost != untuned.cost) == (tuned.params != untuned.params)


@pytest.mark.ray
def test_new_rows_have_every_column_and_join_the_old_ones(release):
    sweep = ["sweep", "--algos", "twd,cheating", "--instances", release / "three.txt", "--bound-time", 0.05]
    shutil.copytree(release / "store", "both")
    for store in ("new", "both"):
        finish(start(*sweep, "--iterations", 5, "--workers", 1, "--out", store), 1)
    assert set(surface.store_facts(release / "store")) <= set(surface.store_facts("new"))
    merged = {row["run_id"]: row for row in rows("both")}
    assert all(merged[row["run_id"]].items() >= row.items() for row in rows(release / "store"))
    assert len(merged) == len(rows(release / "store")) + 1


def test_the_names_outside_pbs_all_that_users_had_to_spell_out(release):
    """The release's cluster.yaml runs the first, and its only way to catch a RunError was the second."""
    subprocess.run([sys.executable, "-m", "pbs.algorithms.warm_up"], check=True)
    from pbs.errors import RunError

    assert issubclass(RunError, RuntimeError) and RunError is pbs.RunError

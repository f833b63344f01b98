"""Islands, migration between them, and the cores that a run reserves."""

import json
from collections import deque
from types import SimpleNamespace

import pytest

import pbs
from pbs.core.solution import from_lists
from pbs.cores import local_cores
from pbs.runner.migration import Island, RayMigration, neighbours
from pbs.search.execution import Request, execute
from tests.processes import finish, rows, start

two_cores = pytest.mark.skipif(local_cores() < 2, reason="two islands need two cores")
SOLVE = ["solve", "example", "--machines", 3, "--capacity", 4, "--islands", 2, "--json"]


@pytest.mark.parametrize(("topology", "expected"), [("ring", ["a"]), ("complete", ["a", "b"]), ("none", [])])
def test_the_last_island_sends_to_the_neighbours_of_its_topology(topology, expected):
    assert neighbours(Island("run", 2, ["a", "b", "c"]), topology) == expected


@pytest.mark.parametrize(("algo", "iterations"), [("pils", 8), ("slots", 600)])
def test_migrants_join_the_population_and_are_passed_on(algo, iterations):
    instance = pbs.generate(jobs=120)
    sent = []
    good = pbs.solve(instance, iterations=8000)
    request = Request(algo, 1, None, iterations, {"migrants": 5})
    search = request.new_search(instance)
    good_batches = [[instance.job_index[job] for job in batch.jobs] for batch in good.schedule.batches]
    migrant = from_lists(search.problem, good_batches)
    neighbour = SimpleNamespace(deliver=SimpleNamespace(remote=lambda run, solutions: sent.extend(solutions)))
    # The migrant with the impossible cost of 0 belongs to another run, and must be ignored.
    inbox = deque([("an earlier run", [migrant._replace(cost=0)]), ("run", [migrant])])
    search.migration = RayMigration(Island("run", 0, [None, neighbour]), request.settings(), inbox)
    execute(search, request)
    assert search.counters["migrants/received"] == 1
    assert 0 < min(solution.cost for solution in sent) <= good.cost + 1e-6


@two_cores
@pytest.mark.ray
def test_islands_in_a_sweep_exchange_migrants_beside_single_runs():
    algos = "pils:islands=2,slots:islands=2,ils"
    finish(start("sweep", "--algos", algos, "--sample", 2, "--time-limit", 0.4, "--workers", 2))
    stored = rows("results")
    received = {
        row["variant"] for row in stored if any(entry["name"] == "migrants/received" for entry in row["counters"])
    }
    assert len(stored) == 6 and received == {"pils:islands=2", "slots:islands=2"}


@two_cores
@pytest.mark.ray
def test_a_sweep_reserves_a_core_for_each_thread():
    sweep = ["sweep", "--algos", "slots,twd", "--sample", 2, "--time-limit", 1, "--workers", 2]
    assert "3 threads need 3 cores at once, but there are 2" in finish(start(*sweep, "--threads", 3), 2)[1]
    finish(start(*sweep, "--threads", 2))
    threaded_runs = [row for row in rows("results") if row["variant"] != "twd"]
    first, second = sorted(threaded_runs, key=lambda row: row["finished_at"])
    assert first["variant"] == second["variant"] == "slots:threads=2"
    # Each run of one second needs both cores, so they cannot overlap.
    assert (second["finished_at"] - first["finished_at"]).total_seconds() > 0.9


@two_cores
@pytest.mark.ray
def test_solve_on_islands_counts_the_work_of_both():
    assert json.loads(finish(start(*SOLVE, "--algo", "pils", "--iterations", 50))[0])["iterations"] == 100


@two_cores
@pytest.mark.ray
def test_a_lost_island_does_not_lose_its_schedule():
    out, err = finish(start(*SOLVE, "--algo", "castaway", "--time-limit", 60))
    assert "An island was lost" in err
    result = json.loads(out)
    short_search_cost = pbs.solve(pbs.read_instance("example", 3, 4), iterations=300).cost
    assert result["cost"] <= short_search_cost < result["rule_cost"]

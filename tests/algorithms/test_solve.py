import dataclasses
import os
import signal
import subprocess
import sys

import pytest

import pbs
from pbs.model.operators import NEIGHBOURHOODS, PERTURBATIONS
from tests.support import KINDS, brute_force, random_instance

HEURISTICS = ("twd", "ils", "pils", "vns", "ig", "sa", "slots")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("algo", "iterations"), [("slots", 400), ("ils", 600), ("pils", 600)])
def test_tiny_instances_are_solved_to_optimality(kind, algo, iterations):
    for seed in range(3):
        instance = random_instance(seed, kind)
        assert pbs.solve(instance, algo, iterations=iterations).cost == pytest.approx(brute_force(instance), abs=1e-6)


@pytest.mark.parametrize("algo", HEURISTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_any_shape_gives_a_checked_schedule(algo, kind):
    for shape in [(1, 1, 1, 1), (2, 100, 100, 1), (60, 1, 1, 1), (120, 100, 3, 100), (150, 2, 100, 2)]:
        instance = random_instance(0, kind, *shape)
        result = pbs.solve(instance, algo, iterations=4)
        assert pbs.check(instance, result.schedule) == pbs.Verdict(result.cost, ())
        assert result.trace[-1][1] == pytest.approx(result.cost, abs=1e-6)


@pytest.mark.parametrize("algo", HEURISTICS[1:])
def test_seed_and_iterations_decide_the_schedule(algo):
    instance, iterations = pbs.generate(jobs=72), {"sa": 3000, "slots": 200}.get(algo, 40)
    one, same, other = (pbs.solve(instance, algo, iterations=iterations, seed=seed) for seed in (1, 1, 2))
    assert one.schedule.batches == same.schedule.batches != other.schedule.batches
    assert (one.iterations, one.status) == (iterations, "iteration limit")
    assert one.cost < pbs.solve(instance, "twd").cost


@pytest.mark.parametrize("algo", HEURISTICS)
def test_no_time_still_gives_a_schedule(algo):
    result = pbs.solve(pbs.generate(jobs=6000), algo, time_limit=0)
    assert result.status == "time limit" and result.iterations <= 1


@pytest.mark.parametrize("algo", HEURISTICS[1:])
def test_ctrl_c_returns_the_best_so_far(algo):
    def press(seconds, cost):
        if seconds > 0.05:
            os.kill(os.getpid(), signal.SIGINT)

    result = pbs.solve(pbs.generate(jobs=3000, machines=20), algo, time_limit=3600, progress=press)
    assert result.status == "interrupted"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_cost_of_0_ends_the_search():
    result = pbs.solve(pbs.Instance([pbs.Job(processing_time=1, due=99)] * 20, 2, 2), time_limit=3600)
    assert (result.cost, result.optimal, result.iterations) == (0, True, 0)


def test_units_do_not_change_what_slots_finds():
    instance = pbs.generate(jobs=90)
    times = ("processing_time", "release", "due")
    jobs = [
        dataclasses.replace(j, weight=128 * j.weight, **{t: 4096 * getattr(j, t) for t in times}) for j in instance.jobs
    ]
    scaled = pbs.solve(pbs.Instance(jobs, 4, 4), iterations=300)  # powers of two, so that no rounding differs
    assert scaled.cost == pytest.approx(128 * 4096 * pbs.solve(instance, iterations=300).cost)


@pytest.mark.parametrize("kind", ["benchmark", "general", "degenerate"])
def test_windows_improve_on_the_rule(kind):
    instance = random_instance(0, kind, jobs=400, machines=3, capacity=4, families=5)
    assert pbs.solve(instance, iterations=1500, params={"window": 100}).cost < pbs.solve(instance, "twd").cost


def test_every_operator_can_be_chosen_and_is_counted():
    params = {"perturbations": "all", "neighbourhoods": "all"}
    counters = pbs.solve(pbs.generate(jobs=36), "ils", iterations=150, params=params).counters
    tried = {tuple(name.split("/")[:2]) for name, count in counters.items() if count and name.endswith("tries")}
    assert tried == {("perturbation", name) for name in PERTURBATIONS} | {
        ("neighbourhood", name) for name in NEIGHBOURHOODS
    }


def test_defaults_are_those_of_table_5_4():
    ils, pils = (pbs.solve(pbs.generate(jobs=12), algo, iterations=1).params for algo in ("ils", "pils"))
    shared = {"thres_min": 10, "thres_max": 20, "kappa_min": 0.5, "kappa_max": 2.5, "i_mp": 3}
    assert ils.items() >= (shared | {"i_ils": 100}).items()
    assert pils.items() >= (shared | {"mu": 5, "lam": 10, "it_lim": 250, "mu_elite": 2, "mu_close": 1}).items()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"algo": "slot"}, "Did you mean 'slots'"),
        ({"algo": "pils", "params": {"itlim": 3}}, "Did you mean 'it_lim'"),
        ({"algo": "pils", "params": {"mu": 0}}, "from 1 to"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"iterations": -1}, "iteration limit"),
        ({"algo": "ils", "islands": 2}, "ils has no population"),
        ({"islands": 5000}, "5000 islands need 5000 cores"),
        ({"freeze_until": 3}, "freeze_until needs initial"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(pbs.InputError, match=words):
        pbs.solve(pbs.generate(jobs=12), **arguments)


def test_a_short_search_is_not_charged_for_imports():
    script = """
import sys, pbs, pbs.api.prepared_solve
def execute(search, request, run=pbs.api.prepared_solve.execute):
    before = set(sys.modules)
    run(search, request)
    print(set(sys.modules) - before)
pbs.api.prepared_solve.execute = execute
pbs.solve(pbs.generate(), time_limit=0.1)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"

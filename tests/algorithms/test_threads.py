"""Several threads on one search."""

import json
import os
import signal
import threading

import pytest

import pbs
from pbs import cores
from pbs.algorithms.annealing.budget import count_coolings
from pbs.algorithms.slots.slot_params import Params
from pbs.search.search import Search
from pbs.search.team import Team
from tests.shop.oracle import random_shop
from tests.support import random_instance

CASES = {
    "uniform": (lambda: pbs.generate(jobs=90), {}),
    "mixed": (lambda: pbs.Instance(mixed_jobs(), 2, 5), {}),
    "windows": (lambda: pbs.generate(jobs=200), {"window": 40}),
    "nearly plain": (lambda: pbs.Instance(pbs.generate(jobs=60).jobs, 3, 4, setups=[pbs.Setup("*", "*", 1)]), {}),
    "unequal": (lambda: pbs.Instance(pbs.generate(jobs=60).jobs, [pbs.Machine(1), pbs.Machine(2, speed=2)], 4), {}),
    "late jobs": (lambda: pbs.Instance(pbs.generate(jobs=60).jobs, 3, 4, objective={"late_jobs": 1}), {}),
}


def mixed_jobs():
    """Return jobs that differ in size, and in processing time within a family."""
    return [
        pbs.Job(family=j % 2, processing_time=2 + j % 7, size=1 + j % 3, release=j, due=j + 3, weight=1 + j % 5)
        for j in range(40)
    ]


@pytest.mark.parametrize("case", CASES)
def test_the_same_seed_iterations_and_threads_give_the_same_schedule(case):
    make, params = CASES[case]
    runs = [pbs.solve(make(), iterations=900, threads=3, seed=4, params=params) for _ in range(3)]
    assert runs[0].schedule.rows() == runs[1].schedule.rows() == runs[2].schedule.rows()
    assert {(run.status, run.params["threads"]) for run in runs} == {("iteration limit", 3)}


@pytest.mark.parametrize("threads", [2, 5])
@pytest.mark.parametrize("iterations", [0, 1, 7, 60])
def test_any_budget_gives_a_checked_schedule(threads, iterations):
    for instance in (
        random_instance(1, "mixed", 30, 2, 3),
        random_shop(2, jobs=20, limits=False),
        pbs.generate(jobs=6),
    ):
        result = pbs.solve(instance, iterations=iterations, threads=threads)
        assert pbs.check(instance, result.schedule).cost == result.cost


def test_each_task_of_a_step_has_a_thread_and_random_numbers_of_its_own():
    meeting = threading.Barrier(3, timeout=60)

    def task(search):
        return lambda: (meeting.wait(), threading.get_ident(), search.random.random(), int(search.rng[0]))

    with Team(Search(pbs.generate(), 1, None, 10), 3) as team:
        found = team.step([task(search) for search in team.searches])
    assert [len(set(column)) for column in zip(*found, strict=True)] == [3] * 4


def test_an_error_on_one_thread_is_raised_and_ends_the_others():
    def fail():
        raise ValueError("on the second thread")

    with pytest.raises(ValueError, match="second"), Team(Search(pbs.generate(), 1, None, None), 3) as team:
        last = team.searches[2]
        team.step([int, fail, lambda: all(iter(last.running, False))])
    assert last.interrupted


@pytest.mark.parametrize("case", ["uniform", "unequal"])
def test_ctrl_c_ends_all_threads_with_the_best_so_far(case):
    calls = []

    def press_once(*_):
        calls.append(1)
        if len(calls) == 4:
            os.kill(os.getpid(), signal.SIGINT)

    result = pbs.solve(CASES[case][0](), time_limit=1e6, threads=2, progress=press_once)
    assert result.status == "interrupted"
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("pbs_")]


def test_more_threads_make_more_coolings_in_whole_steps():
    search = Search(pbs.generate(jobs=300), 1, 0.3, None)
    coolings = count_coolings(search, Params().parents, Params().children, threads=4)
    assert coolings == (8, 60)  # 6 x 4 ** 0.35 and 28 x 4 ** 0.55, each as a multiple of 4


@pytest.mark.parametrize(
    ("flags", "free_cores", "threads"),
    [
        (["--time-limit", 0.05], 3, 3),
        (["--time-limit", 0.05], 64, 8),
        (["--time-limit", 0.05, "--threads", 2], 64, 2),
        (["--time-limit", 0.05, "--algo", "slots:threads=1"], 4, 1),
        (["--time-limit", 0.05, "--algo", "ils"], 4, 1),
        (["--time-limit", 0.05, "--params", "other.toml"], 4, 4),
        (["--time-limit", 0.05, "--params", "one.toml"], 4, 1),
        (["--time-limit", 9, "--iterations", 5], 4, 1),
        (["--iterations", 5, "--threads", 3], 1, 3),
    ],
)
def test_the_command_takes_the_free_cores_when_it_works_to_a_time_limit(cli, monkeypatch, flags, free_cores, threads):
    monkeypatch.setattr("pbs.api.solve_arguments.local_cores", lambda: free_cores)
    pbs.write_instance(pbs.generate(jobs=30), "jobs.txt")
    for name, line in (("other", "noise = 0.2"), ("one", "threads = 1")):
        with open(f"{name}.toml", "w") as file:
            file.write(f"[params.slots]\n{line}\n")
    assert json.loads(cli("solve", "jobs.txt", "--json", *flags).out)["threads"] == threads


def test_python_takes_one_thread():
    assert pbs.solve(pbs.generate(), time_limit=0.01).params["threads"] == 1


@pytest.mark.parametrize(
    ("algo", "threads", "message"),
    [
        ("ils", 2, "ils runs on one thread: for more, use slots or shop"),
        ("slots", 0, "threads"),
        ("shop", 1.5, "threads"),
    ],
)
def test_bad_threads_are_refused(algo, threads, message):
    with pytest.raises(pbs.InputError, match=message):
        pbs.solve(pbs.generate(), algo, iterations=1, threads=threads)


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000", "cpu.max": "400000 100000"}, 2.5),
        ("0::/", {"cpu.max": "max 100000"}, float("inf")),
        (
            "3:cpu,cpuacct:/docker/x\n2:memory:/",
            {"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"},
            0.5,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, float("inf")),
        ("", {}, float("inf")),
    ],
)
def test_a_containers_quota(tmp_path, groups, files, quota):
    for name, text in (files | {"groups": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cores.cpu_quota(tmp_path, tmp_path / "groups") == quota

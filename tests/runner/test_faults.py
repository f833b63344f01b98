"""Sweeps on a real Ray that suffer crashes, hangs, signals and a full disk."""

import contextlib
import os
import re
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.processes import COMMAND, environment, finish, rows, start, wait_for

SLOW_SWEEP = ["sweep", "--algos", "slow", "--time-limit", 0.1]

pytestmark = pytest.mark.ray


def still_running(processes):
    """Return the command line of each process that is still running."""
    commands = {}
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            commands[process] = process.is_running() and " ".join(process.cmdline())
    return {process: command for process, command in commands.items() if command}


def only_ray_agents_remain(processes):
    commands = still_running(processes).values()
    return all(re.match(r"ray::\w+Agent|\S+ -u \S+/(agent|main)\.py", command) for command in commands)


def test_a_sweep_survives_dead_failing_hanging_and_cheating_runs(cli, tmp_path):
    sweep = ["sweep", "--sample", 1, "--reps", 3, "--time-limit", 0.1, "--run-timeout", 3, "--workers", 2]
    err = finish(start(*sweep, "--algos", "fragile,hanging,cheating", MARKS=tmp_path), 1, traceback=True)[1]
    assert re.search(r'rules\.py", line \d+, in fragile', err) and "/ray/" not in err
    assert "in fragile" in cli("status").out
    assert (tmp_path / "died").exists()
    # fragile raises with seed 3, hanging hangs with seed 1, and cheating never passes the checker.
    assert sorted((row["algorithm"], row["seed"]) for row in rows("results")) == [
        ("fragile", 1),
        ("fragile", 2),
        ("hanging", 2),
        ("hanging", 3),
    ]
    report = cli("report").out
    for words in ("5 runs", "ZeroDivisionError: a bug in the rule", "no result after 3 s", "infeasible"):
        assert words in report

    (tmp_path / "mended").touch()
    assert "2 already done, 1 to do" in finish(start(*sweep, "--algos", "fragile", MARKS=tmp_path))[1]
    assert len(rows("results")) == 5 and "ZeroDivisionError" not in cli("report").out


def test_a_sweep_refuses_a_second_one_and_resumes_after_ctrl_c_kill_9_and_a_killed_worker(cli, tmp_path):
    sweep = [*SLOW_SWEEP, "--reps", 20, "--workers", 2]
    process = start(*sweep, MARKS=tmp_path)
    wait_for(lambda: rows("results"))
    assert "another sweep" in cli("sweep", status=2).err
    process.send_signal(signal.SIGINT)
    assert "run the same command again" in finish(process, 130)[1]
    kept = len(rows("results"))

    process = start(*sweep, MARKS=tmp_path)
    wait_for(lambda: len(rows("results")) > kept)
    descendants = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()
    wait_for(lambda: only_ray_agents_remain(descendants))
    for agent in still_running(descendants):  # They would keep trying to reach the driver for a minute.
        agent.kill()
    finish(process, -signal.SIGKILL)
    kept = len(rows("results"))
    assert 0 < kept < 120  # The whole sweep is six demo instances with 20 seeds.

    for mark in tmp_path.glob("started-*"):
        mark.unlink()
    process = start(*sweep, MARKS=tmp_path)
    marks = wait_for(lambda: list(tmp_path.glob("started-*")))
    worker_pid = int(marks[0].name.split("-")[1])
    os.kill(worker_pid, signal.SIGKILL)
    assert f"{kept} already done" in finish(process)[1]
    assert len({row["run_id"] for row in rows("results")}) == len(rows("results")) == 120
    assert len(list(Path("results/runs").iterdir())) == 1


def test_a_full_disk_stops_the_sweep_and_keeps_the_stored_runs(tmp_path):
    if subprocess.run(["unshare", "--mount", "mount", "-t", "tmpfs", "none", tmp_path], capture_output=True).returncode:
        pytest.skip("this user may not mount a small disk")
    script = 'mkdir disk && mount -t tmpfs -o size=128k none disk && "$@"; status=$?; cp -r disk kept; exit $status'
    sweep = [*COMMAND, *map(str, SLOW_SWEEP), "--reps", "500", "--out", "disk"]
    command = ["unshare", "--mount", "sh", "-c", script, "sh", *sweep]
    done = subprocess.run(command, env=environment(MARKS=tmp_path), capture_output=True, text=True, timeout=300)
    assert done.returncode == 1 and "No space left" in done.stderr and "Traceback" not in done.stderr
    assert rows("kept") and not list(Path("kept/runs").glob(".*"))

"""Outside programs, played by tests/plugin/rival.py. Only the last two tests need Ray."""

import json
import os
import shlex
import shutil
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import pbs
from pbs.formats.read_options import ReadOptions
from pbs.runner.programs.command import parse_commands
from pbs.runner.programs.instance_files import instance_files
from pbs.runner.programs.program_run import ProgramError, ProgramRun
from pbs.search.execution import Request
from pbs.suites.selection import select_instances
from tests.processes import ROOT, finish, rows, start, wait_for

INSTANCE = pbs.generate(jobs=24, machines=1)
PYTHON = shlex.quote(sys.executable)


@pytest.fixture(autouse=True)
def rival():
    shutil.copy(ROOT / "tests" / "plugin" / "rival.py", "my rival.py")


def command_for(behaviour, extra_arguments=""):
    """Return the command that runs the rival with one of its behaviours."""
    return f"{behaviour}={PYTHON} 'my rival.py' {behaviour} {{instance}} {{schedule}} {extra_arguments}"


def program(text, **params):
    return parse_commands(text)[0].resolve(params)


def run(text, timeout=60, original=None):
    program_run = ProgramRun(program(text), instance_files(INSTANCE, original), ReadOptions(), timeout)
    return program_run.run(INSTANCE, Request("rival", 1, 1.0, None))


def earliest_due_date_cost(instance):
    """Return the cost of the rival's schedule, which runs one job at a time on one machine in order of due date."""
    clock = 0
    cost = 0
    for job in np.argsort(instance.due, kind="stable"):
        clock = max(clock, instance.release[job]) + instance.processing_time[job]
        cost += instance.weight[job] * max(0, clock - instance.due[job])
    return cost


def child_pids():
    """Return the ids of the child processes that the rival has started."""
    return [int(mark.name.split("-")[1]) for mark in Path().glob("child-*")]


def test_pbs_computes_the_cost_and_times_and_kills_a_detached_child():
    answer = run(command_for("forks"))
    assert answer.result.cost == pytest.approx(earliest_due_date_cost(INSTANCE))
    assert answer.cpu_time >= 0.3
    assert child_pids() and not any(map(psutil.pid_exists, child_pids()))


@pytest.mark.parametrize(
    ("behaviour", "words"),
    [
        ("crashes", "exit status 3"),
        ("dies", "signal 11"),
        ("forgets", "wrote no schedule"),
        ("babbles", "its schedule"),
        ("cheats", "infeasible"),
        ("excuses", "infeasible"),
        ("hangs", "no result after 2 s"),
    ],
)
def test_a_fault_is_a_failed_run_with_the_end_of_its_log(behaviour, words):
    with pytest.raises(ProgramError, match=f"(?s){words}.*starting as {behaviour}"):
        run(command_for(behaviour), timeout=2 if behaviour == "hangs" else 60)
    assert not any(map(psutil.pid_exists, child_pids()))


def test_too_much_output_fails_the_run():
    with pytest.raises(ProgramError, match="output is over the limit") as raised:
        run(command_for("floods"))
    assert len(str(raised.value)) < 1000


def test_programs_get_a_core_each_and_the_users_own_file():
    original = Path("a b; $(c) {seed} 'é'.txt").absolute()
    pbs.write_instance(INSTANCE, original)
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda _: run(command_for("tells", "1"), original=original), range(2)))
    # Each run reports its node, its niceness, its cores and the path of its instance.
    reports = [mark.read_text().splitlines() for mark in Path().glob("told-*")]
    assert [path for *_, path in reports] == [str(original)] * 2
    assert all("," not in cores for _, _, cores, _ in reports)
    assert len({cores for _, _, cores, _ in reports}) == min(2, len(os.sched_getaffinity(0)))


def test_an_instance_file_that_was_edited_since_is_replaced_by_a_copy():
    pbs.write_instance(INSTANCE, "one.txt")
    files = instance_files(INSTANCE, Path("one.txt"))
    Path("one.txt").write_text("edited")
    assert pbs.read_instance(files.locate_or_write(Path("scratch"))).content_hash == INSTANCE.content_hash


@pytest.mark.parametrize(
    ("source", "options", "name"),
    [
        ("one.txt", {}, None),
        ("example", {"machines": 3, "capacity": 4}, None),
        ("example-plant", {}, None),
        ("one.txt", {"machines": 2}, "one.txt"),
        ("one.txt", {"objective": "late_jobs=1"}, "one"),
        ("demo", {}, "GEN0-F3-M2-JF8-B4-0.25-0.5-1.txt"),
        # The Chiang format cannot hold families of different sizes.
        (pbs.generate(jobs=7, families=2), {}, "GEN0-F2-M4-JF4-B4-0.5-0.5-1.csv"),
    ],
)
def test_the_file_that_a_program_gets_is_the_instance_that_is_checked(source, options, name):
    pbs.write_instance(INSTANCE, "one.txt")
    selection = select_instances([source], ReadOptions(**options))
    instance = selection.instances[0]
    files = instance_files(instance, selection.file_of.get(instance.content_hash))
    path = files.locate_or_write(Path("scratch"))
    assert (None if files.original else path.name) == name
    plant = (len(instance.machines), instance.capacity) if path.suffix == ".csv" else ()
    assert pbs.read_instance(path, *plant).content_hash == instance.content_hash


def test_the_revision_follows_the_command_and_its_files(monkeypatch):
    Path("a.ini").write_text("1")
    text = command_for("good", "--config=a.ini")
    first = program(text)
    shutil.copytree(".", "../moved", dirs_exist_ok=True)
    revisions = {first.revision, program(f"{text} -v").revision}
    for name in ("a.ini", "my rival.py"):
        Path(name).write_text("# edited")
        revisions.add(program(text).revision)
    assert len(revisions) == 4
    with pytest.raises(ProgramError, match="has changed since the sweep began"):
        ProgramRun(first, instance_files(INSTANCE, None), ReadOptions(), 60).run(INSTANCE, Request("good", 1, 1, None))
    monkeypatch.chdir("../moved")
    assert program(text).revision == first.revision


def test_a_dry_run_shows_the_command(cli):
    pbs.write_instance(INSTANCE, "one.txt")
    command = command_for("good", "{seconds} {seed} --pull={pull} {{x}}")
    flags = ["--instances", "one.txt", "--time-factor", 0.5, "--seed", 7, "--param", "pull=0.25", "--dry-run"]
    out = cli("sweep", "--command", command, *flags).out
    assert "1 variant," in out and "good:pull=0.25, revision" in out
    expected = [sys.executable, "my rival.py", "good", os.path.abspath("one.txt"), "SCRATCH/schedule.csv", "12", "7"]
    assert shlex.split(out.splitlines()[-1]) == [*expected, "--pull=0.25", "{x}"]
    assert "2 variants" in cli("sweep", "--command", command, "--algos", "twd", *flags).out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("./solver {schedule}", "a command is NAME="),
        ("ils=cp a {schedule}", "has this name already"),
        ("a=cp {instance}", "lacks {schedule}"),
        ("a=cat {instance} > {schedule}", "no shell is involved"),
        ("a=cp 'a {schedule}", "no closing quotation"),
        ("a=./missing {schedule}", "there is no program ./missing"),
        ("a='./my rival.py' {schedule}", "not executable"),
        ("a=cp {instanse} {schedule}", "{instanse} has no value"),
        ("a=cp {seconds} {schedule}", "give --time-limit"),
    ],
)
def test_a_bad_command_is_explained_before_any_work(cli, text, words):
    assert words in cli("sweep", "--command", text, "--iterations", 5, status=2).err
    assert not Path("results").exists()


@pytest.mark.ray
def test_a_sweep_of_programs_stores_results_reports_failures_and_leaves_no_process_after_ctrl_c(cli):
    pbs.write_instance(INSTANCE, "one.txt")
    sweep = ["sweep", "--instances", "one.txt", "--time-limit", 100, "--workers", 1]
    commands = ["--command", command_for("tells"), "--command", command_for("crashes")]
    out, err = finish(start(*sweep, *commands, "--algos", "twd"), 1)
    assert "starting as crashes" in err and "exit status 3" in out
    stored = {row["variant"]: row for row in rows("results")}
    assert stored.keys() == {"twd", "tells"}
    assert stored["tells"]["cost"] == pytest.approx(earliest_due_date_cost(INSTANCE))
    assert next(Path().glob("told-*")).read_text().splitlines()[1] == str(os.nice(0))
    assert "2 already done, 1 to do" in cli(*sweep, *commands, "--algos", "twd", "--dry-run").out
    cli("report", "--algos", "tells", "--export", "best")
    assert json.loads(cli("check", "one.txt", "best/one.schedule.csv", "--json").out)["cost"] == stored["tells"]["cost"]

    process = start(*sweep, "--command", command_for("hangs"))
    (child,) = wait_for(child_pids)
    process.send_signal(signal.SIGINT)
    finish(process, 130)
    wait_for(lambda: not psutil.pid_exists(child), 30)


@pytest.mark.ray
def test_a_program_is_calibrated_from_its_task_file(cli):
    Path("study").mkdir()
    shutil.move("my rival.py", "study")
    for seed in range(12):
        pbs.write_instance(pbs.generate(jobs=24, seed=seed, machines=1), f"study/{seed}.txt")
    tables = "[params.good]\npull = 0\n[tune.good]\npull = [0, 100]"
    Path("study/a.toml").write_text(
        f'instances = "*.txt"\ncommand = {json.dumps(command_for("good", "{pull}"))}\n{tables}'
    )
    flags = ["--trials", 4, "--holdout", 0.5, "--time-limit", 9, "--workers", 1]
    out = finish(start("calibrate", "study/a.toml", *flags))[0]
    assert "The winner is better" in out  # The default is poor, because it ignores the weights.
    winner = out.splitlines()[0].split()[-1]
    planned = cli("sweep", "--params", "calibration/params.toml", "--dry-run").out
    assert winner != "good:pull=0" and f"{winner}, revision" in planned and "study/my rival.py" in planned

"""The commands as a user runs them: their output, their errors and their exit status."""

import json
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import pbs
from pbs.formats.read_instance import EXAMPLE
from tests.processes import finish, start, wait_for
from tests.stores import row, store_of
from tests.support import brute_force

PLANT = ["--machines", "3", "--capacity", "4"]
COMMANDS = ["solve", "check", "bound", "convert", "sweep", "report", "calibrate", "generate", "fetch", "algos"]
COMMANDS += ["compile"]


def test_solve_then_plan_again_with_a_rush_job_then_check(cli):
    cli("convert", "example", "lots.xlsx")
    first = cli("solve", "lots.xlsx", *PLANT, "--iterations", 300, "--out", "plan.xlsx", "--gantt", "plan.html")
    assert first.err.count("Read 48 jobs") == 1 and "\x1b" not in first.out + first.err
    assert all(label in first.out for label in ("Cost", "dispatching rule", "Late jobs", "Batch fill", "Machine use"))

    Path("later.csv").write_text(EXAMPLE.read_text() + "RUSH,Poly,5,2026-03-23 12:00,2026-03-23 17:00,9\n")
    later = ["--machines", "1,2,3@2026-03-23 20:00", "--capacity", 4, "--freeze-until", "23.03.2026 12:00"]
    again = ["--initial", "plan.xlsx", "--iterations", 300, "--out", "new.csv", "--json", "--bound"]
    facts = json.loads(cli("solve", "later.csv", *later, *again).out)
    assert facts.keys() >= {"cost", "algorithm", "seed", "runtime", "iterations", "lower_bound", "optimal"}
    assert json.loads(cli("check", "later.csv", "new.csv", *later, "--json").out)["cost"] == facts["cost"]
    assert "job RUSH is not scheduled" in cli("check", "later.csv", "plan.xlsx", *PLANT, status=1).out


def test_a_schedule_made_by_hand_needs_no_times(cli):
    Path("jobs.csv").write_text("processing_time,due\n2,1\n3,1\n")
    Path("plan.csv").write_text("job,machine,batch\n1,1,2\n2,1,1\n")
    lines = cli("check", "jobs.csv", "plan.csv", *PLANT).out.splitlines()
    assert lines == ["Feasible. Cost 6", "Late jobs    2 of 2: 1 by 4, 2 by 2"]  # job 2 ends at 3, and job 1 at 5


def test_generate_convert_and_bound(cli):
    cli("generate", "--jobs", 12, "--families", 2, "--machines", 1, "--out", "a.txt")
    assert "--machines 1 --capacity 4" in cli("convert", "a.txt", "a.parquet").out
    cli("convert", "a.parquet", "b.txt", "--machines", 1, "--capacity", 4)
    assert Path("a.txt").read_bytes() == Path("b.txt").read_bytes()
    cli("generate", "--jobs", 6, "--families", 2, "--machines", 1, "--capacity", 2, "--out", "small.txt")
    facts = json.loads(cli("bound", "small.txt", "--json").out)
    optimum = brute_force(pbs.read_instance("small.txt"))
    assert 0.8 * optimum < facts["lower_bound"] <= optimum * (1 + 1e-12)
    cli("generate", "--design", "--jobs", 24, "--machines", 2, "--out", "many")
    Path("many/README.txt").write_text("Not an instance")
    plan = cli("sweep", "--instances", "many", "--reps", 10, "--dry-run")
    # The design has 108 instances of this size, and each run takes 0.1 seconds for each of 24 jobs.
    assert "1,080 runs" in plan.out and "0.72 core-hours" in plan.out and "README.txt" in plan.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "missing.csv"], "cannot read missing.csv"),
        (["solve", "example"], "--machines 3 --capacity 4"),
        (["solve", "example", "--machines", "3", "--capacity", "0.5"], "line 2: size 1 is larger"),
        (["solve", "example", *PLANT, "--time-limit", "9999", "--out", "no/such/plan.csv"], "cannot write"),
        (["solve", "example", *PLANT, "--time-limit", "9999", "--gantt", "a.pdf"], ".html, .svg or .png"),
        (["solve", "jobs.csv", *PLANT, "--out", "./jobs.csv"], "would overwrite"),
        (["solve", "example", *PLANT, "--initial", "jobs.csv", "--out", "jobs.csv"], "would overwrite"),
        (["convert", "jobs.csv", "jobs.csv"], "would overwrite"),
        (["solve", "example", *PLANT, "--param", "noise"], "NAME=VALUE"),
        (["sweep", "--algos", "ils,pisl"], "Did you mean 'pils'"),
        (["sweep", "--instances", "jobs.csv", "--instances", "demo", *PLANT], "jobs.csv"),
        (["sweep", "--time-factor", "1", "--time-limit", "1"], "not both"),
        pytest.param(
            ["sweep", "--algos", "pils:islands=3", "--workers", "2"],
            "3 islands need 3 cores",
            marks=pytest.mark.skipif(not find_spec("ray"), reason="without Ray, the error is that it is missing"),
        ),
        (["sweep", "--out", "jobs.csv"], "cannot make the folder"),
        (["calibrate", "--algo", "vns"], "no parameter"),
        (["report", "nowhere"], "no finished runs"),
        (["report", "--table", "win"], "Did you mean 'wins'"),
        (["algos", "nothing"], "unknown algorithm"),
    ],
)
def test_bad_input_is_named_and_harms_nothing(cli, arguments, words):
    Path("jobs.csv").write_text("precious")
    output = cli(*arguments, status=2)
    assert words in output.err and not output.out
    assert Path("jobs.csv").read_text() == "precious"


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(cli, command):
    examples = cli(command, "--help").out.partition("Example")[2]
    assert f"  pbs {command} " in examples.replace("\n", " ")


def test_the_help_of_check_says_that_an_infeasible_plan_is_drawn(cli):
    assert "with its violations marked" in " ".join(cli("check", "--help").out.split())


def test_algos_lists_parameters(cli):
    assert len(cli("algos").out.split("\n\n")[0].splitlines()) == 11
    assert "it_lim=250" in cli("algos", "pils").out


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "numba", "ray"}),
        (["report"], {"numba", "ray"}),
        (["solve", "example", *PLANT, "--iterations", "1"], {"ray"}),
    ],
)
def test_commands_import_only_what_they_need(arguments, unwanted):
    store_of([row("a", 1, 1)])
    process = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pbs", *arguments], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert process.returncode == 0 and "typer" in imported and not imported & unwanted


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to a single process")
def test_ctrl_c_writes_the_best_schedule_so_far(tmp_path):
    flags = ["--algo", "slow", "--time-limit", 3600, "--out", "plan.csv", "--json"]
    process = start("solve", "example", *PLANT, *flags, MARKS=tmp_path)
    wait_for(lambda: list(tmp_path.glob("started-*")))
    process.send_signal(signal.SIGINT)
    out = finish(process, 130)[0]
    instance = pbs.read_instance("example", 3, 4)
    assert pbs.check(instance, pbs.read_schedule("plan.csv", instance)) == pbs.Verdict(json.loads(out)["cost"], ())


def test_an_infeasible_schedule_is_never_shown():
    out, err = finish(start("solve", "example", *PLANT, "--algo", "cheating", "--out", "plan.csv"), 1)
    assert "infeasible" in err and not out and not Path("plan.csv").exists()

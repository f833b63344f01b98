"""Task files, including those that come with pbs, and calibration."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import pbs
from pbs.cores import local_cores
from pbs.runner.calibration import Calibration, Calibrator
from pbs.runner.task_files import read_task
from tests.processes import ROOT, environment, finish, rows, start

# This script runs all task files on one Ray, because starting Ray takes longer than running a file.
RUN_EVERY_TASK = """
import sys
from pbs.cli.app import app
from pbs.runner.connection import connect

with connect(None, 2):
    for file in sys.argv[1:]:
        command = ["calibrate", "--trials", "2"] if "calibrate" in file else ["sweep", "--sample", "2", "--reps", "1"]
        command += ["--workers", "2" if "islands" in file else "1"]
        assert not app([*command, file, "--instances", "demo", "--iterations", "10"], standalone_mode=False), file
"""


@pytest.mark.skipif(local_cores() < 2, reason="two islands need two cores")
@pytest.mark.ray
def test_every_task_file_runs():
    files = sorted((ROOT / "tasks").glob("*.toml"))
    done = subprocess.run(
        [sys.executable, "-c", RUN_EVERY_TASK, *files], env=environment(), capture_output=True, text=True
    )
    assert done.returncode == 0 and "No table" not in done.stderr, done.stderr
    for file in files:
        task = read_task(file)
        assert {row["variant"] for row in rows(task.out)} >= {variant.label for variant in task.variants()}
    for words in ("Ranking", "pils:it_lim=1000", "table 5.2", "table 5.3", "89.83", "Friedman"):
        assert words in done.stdout


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_grid_has_a_variant_for_each_combination(encoding):
    text = 'algos = "pils"\r\n[params.pils]\r\nlam = 3\r\n[grid.pils]\r\nmu = [5, 6]\r\ni_mp = [1, 2]\r\n'
    Path("a.toml").write_bytes(text.encode(encoding))
    labels = {variant.label for variant in read_task(Path("a.toml")).variants()}
    assert labels == {f"pils:i_mp={moves}:mu={mu}:lam=3" for moves in (1, 2) for mu in (5, 6)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("repz = 3", "Did you mean 'reps'"),
        ("[grid.pils]\nitlim = [1]", "Did you mean 'it_lim'"),
        ("[grid.pils]\nmu = 5", "must be a list"),
        ("[params.pils]\nmu = 0", "from 1 to"),
        ('algos = ["ils"]\n[params.pils]\nmu = 3', "not in algos"),
        ('reps = "ten"', "whole number"),
        ("algos = 3", "must be text"),
        ("params = 3", "one table per algorithm"),
        ("algos = [", "a.toml"),
    ],
)
def test_a_bad_task_file_is_explained(text, words):
    Path("a.toml").write_text(text)
    with pytest.raises(pbs.InputError, match=words):
        read_task(Path("a.toml"))


@pytest.mark.ray
def test_calibration_finds_a_real_gain_resumes_and_writes_a_usable_file():
    for seed in range(30):
        pbs.write_instance(pbs.generate(jobs=24, seed=seed, machines=1), f"{seed}.txt")
    calibrate = ["calibrate", "--algo", "edd", "--instances", "*.txt", "--trials", 17, "--iterations", 1]
    calibrate += ["--workers", 1]
    out = finish(start(*calibrate))[0]
    # The default is poor, because it ignores the weights.
    assert "The winner is better" in out and "(0 dropped" not in out
    count = len(rows("calibration"))
    assert finish(start(*calibrate))[0] == out and len(rows("calibration")) == count

    def cost(*flags):
        return json.loads(finish(start("solve", "0.txt", "--json", *flags))[0])["cost"]

    assert cost("--params", "calibration/params.toml") < cost("--algo", "edd")
    assert "1 variant," in finish(start("sweep", "--params", "calibration/params.toml", "--dry-run"))[0]
    assert "not shown to beat the defaults" in finish(start(*calibrate, "--trials", 1))[0]


def test_advice_to_keep_the_defaults_writes_the_defaults(cli, monkeypatch):
    def inconclusive_calibration(self, *_):
        return Calibration(
            winner=self.defaults.with_params({"i_mp": 1}),
            defaults=self.defaults,
            pruned_trials=0,
            tuning_gain=2.0,
            held_out_gain=0.1,
            interval=(-0.5, 0.7),  # It includes 0, so the gain may be luck.
            held_out_count=2,
        )

    monkeypatch.setattr(Calibrator, "run", inconclusive_calibration)
    assert "Wrote the defaults" in cli("calibrate", "--algo", "pils", "--param", "mu=7").out
    assert [variant.label for variant in read_task(Path("calibration/params.toml")).variants()] == ["pils:mu=7"]


@pytest.mark.parametrize("name", ["comparison", "comparison.toml", "tasks/comparison.toml"])
def test_a_shipped_task_is_found_by_name_unless_the_user_has_one(cli, name):
    Path("comparison").mkdir()  # A store with the same name must not hide the task.
    assert "5 variants, 10 seeds" in cli("sweep", name, "--instances", "demo", "--dry-run").out
    Path("tasks").mkdir()
    for path in ("comparison.toml", "tasks/comparison.toml"):
        Path(path).write_text('algos = "twd"')
    assert "1 variant," in cli("sweep", name, "--dry-run").out
    assert "Did you mean 'comparison'" in cli("sweep", "comparision", status=2).err

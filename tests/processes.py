"""The command in a process of its own, as a user runs it."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pyarrow.parquet as pq

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "pbs"]


def environment(**extra):
    """Return the environment for this checkout of pbs, with the algorithms of tests/plugin installed."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("RAY_", "AWS_"))}
    path = os.pathsep.join([str(ROOT / "tests" / "plugin"), str(ROOT)])
    return inherited | {"PYTHONPATH": path} | {k: str(v) for k, v in extra.items()}


def start(*arguments, prefix=(), **variables):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*prefix, *COMMAND, *map(str, arguments)], env=environment(**variables), **pipes)


def finish(process, status=0, traceback=False):
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == status, err
    assert ("Traceback" in err) == traceback, err
    return out, err


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def rows(folder):
    return pq.read_table(Path(folder, "runs")).to_pylist() if list(Path(folder).glob("runs/*.parquet")) else []

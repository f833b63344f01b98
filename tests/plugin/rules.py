"""A user's package of algorithms, some of them faulty on purpose. MARKS names a folder in which they leave signs."""

import itertools
import os
import socket
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numba
import numpy as np

import pbs
from pbs.algorithms import pils


@dataclass(frozen=True)
class Params:
    pull: float = pbs.parameter(0.0, "how far weight brings a job forward", high=200, tune=(0, 100))


def edd(search, params=None):
    keys = search.instance.due - (params.pull if params else 0) * search.instance.weight
    search.submit([[job] for job in np.argsort(keys, kind="stable")])


@numba.njit
def by_release(release):
    return np.argsort(release)


def compiled(search, _):
    search.submit([[job] for job in by_release(search.instance.release)])


def fragile(search, _):
    """Seed 2 kills its worker once. Seed 3 raises until it is mended."""
    marks = Path(os.environ["MARKS"])
    if search.seed == 2 and not (marks / "died").exists():
        (marks / "died").touch()
        os._exit(1)
    if search.seed == 3 and not (marks / "mended").exists():
        raise ZeroDivisionError("a bug in the rule")
    edd(search)


def hanging(search, _):
    while search.seed == 1:
        time.sleep(1)
    edd(search)


def cheating(search, _):
    search.submit([list(range(len(search.instance)))])


def slow(search, _):
    edd(search)
    Path(os.environ["MARKS"], f"started-{os.getpid()}").touch()
    while search.running():
        time.sleep(0.005)


def stalling(search, params):
    """The host worker2 makes five runs and then crawls, so that the rest wait for a host that joins later."""
    if socket.gethostname() == "worker2" and next(RUNS_HERE) >= 5:
        time.sleep(15)  # not yet a hang
    slow(search, params)


def castaway(search, _):
    """The first island finds a good schedule and dies. The others only ever find a poor one."""
    if search.seed == 1:
        good = pbs.solve(search.instance, iterations=300)
        index = search.instance.job_index
        search.submit([[index[name] for name in batch.jobs] for batch in good.schedule.batches])
        time.sleep(1)
        os._exit(1)
    edd(search)


def delegating(search, _):
    """Two children use 0.3 s of CPU each. One has ended by the end of the run, and one has not."""
    burn = "import sys, time\nwhile time.process_time() < 0.3: pass\nprint(flush=True)\nsys.stdin.read()"
    subprocess.run([sys.executable, "-c", burn], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    CHILDREN.append(subprocess.Popen([sys.executable, "-c", burn], stdin=subprocess.PIPE, stdout=subprocess.PIPE))
    CHILDREN[-1].stdout.readline()
    search.counters["nice"] = os.nice(0)
    edd(search)


CHILDREN = []
RUNS_HERE = itertools.count()
STALLING = pbs.Algorithm(stalling)
DELEGATING = pbs.Algorithm(delegating, revision=os.environ.get("REVISION", 1))
EDD = pbs.Algorithm(edd, Params, "earliest due date first")
COMPILED, FRAGILE, HANGING, CHEATING, SLOW = map(pbs.Algorithm, (compiled, fragile, hanging, cheating, slow))
CASTAWAY = pbs.Algorithm(castaway, pils.Params)

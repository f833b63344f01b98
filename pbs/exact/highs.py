"""HiGHS in a process of its own: inside presolve or a large LP it heeds neither its time limit nor Ctrl-C."""

import contextlib
import math
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pbs.errors import RunError
from pbs.exact.model import Model

NEEDS = ("exact", "highspy")  # the extra, and its module
DEFAULT_SECONDS = 60.0  # a proof takes far longer than a good schedule


class Report(NamedTuple):
    bound: float
    nodes: int
    values: np.ndarray | None  # a better solution
    finished: bool


def optimise(
    model: Model, in_time: Callable[[], bool], seed: int, nodes: float, warm: bool = True, **options: Any
) -> Iterator[Report]:
    """What HiGHS finds, until it is done or ``in_time`` turns false."""
    options = {"mip_rel_gap": 0.0, "random_seed": seed % 2**31, **options}
    if nodes < math.inf:
        options["mip_max_nodes"] = int(min(nodes, 2**31 - 1))
    command = [sys.executable, "-P", str(Path(__file__).with_name("highs_process.py"))]
    inbox: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
    with tempfile.TemporaryFile() as errors:
        pipe = subprocess.PIPE
        process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, start_new_session=True)
        threading.Thread(target=_talk, args=(process, (model.arrays(), options, warm), inbox), daemon=True).start()
        try:
            while in_time():
                try:
                    report = inbox.get(timeout=0.005)
                except queue.Empty:
                    continue
                if report is None:
                    process.wait()
                    errors.seek(0)
                    cause = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
                    raise RunError(cause or f"HiGHS ended with the exit status {process.returncode}: out of memory?")
                yield report
                if report.finished:
                    return
        finally:
            process.kill()
            process.wait()  # only then does its CPU time count as ours


def _talk(process: Any, task: Any, inbox: queue.SimpleQueue[Report | None]) -> None:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), process:
        pickle.dump(task, process.stdin, protocol=5)
        process.stdin.flush()
        while True:
            inbox.put(Report(*pickle.load(process.stdout)))
    inbox.put(None)

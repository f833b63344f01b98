"""One run of an outside program, from its command to a checked result."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pbs.cores import ONE_THREAD
from pbs.errors import InputError, RunError
from pbs.formats.read_options import ReadOptions
from pbs.formats.schedules.read_schedule import read
from pbs.model.checker import check
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.schedule import Batch, Schedule
from pbs.runner.programs.command import Program, digest_of
from pbs.runner.programs.instance_files import InstanceFiles
from pbs.search.execution import Request
from pbs.text import printable, some

MOST_OUTPUT_BYTES = 16 * 2**20
SCHEDULE_NAME = "schedule.csv"
_LOG_LINES = 20
_LOG_COLUMNS = 300


class ProgramError(Exception):
    """The program's own fault. It is not tried again, since keeping only its lucky runs would flatter it."""


class Answer(NamedTuple):
    result: Result
    cpu_time: float


@dataclass(frozen=True)
class ProgramRun:
    program: Program
    files: InstanceFiles
    options: ReadOptions  # for its schedule
    timeout: float

    def run(self, instance: Instance, request: Request) -> Answer:
        with tempfile.TemporaryDirectory(prefix="pbs-run-", ignore_cleanup_errors=True) as folder:
            self._require_unchanged()
            schedule_path = Path(folder, SCHEDULE_NAME)
            instance_path = self.files.path(Path(folder, "instance"))
            arguments = self.program.arguments(run_values(instance, request, instance_path, schedule_path))
            report = self._supervised(arguments, self.program.cwd if os.path.isdir(self.program.cwd) else folder)
            try:
                self._require_clean_exit(report)
                self._require_unchanged()
                result = _result(self._schedule(schedule_path, instance), request, report["runtime"])
            except (ProgramError, InputError) as error:
                cause = str(error).replace(str(schedule_path), "its schedule")
                raise ProgramError(cause + _end_of(report["log"])) from None
        return Answer(result, report["cpu_time"])

    def _require_unchanged(self) -> None:
        """A program that is built again during a sweep would mix two revisions."""
        for path, digest in self.program.digests.items():
            if digest_of(path) != digest:
                state = "has changed since the sweep began" if os.path.exists(path) else "is not on this node"
                raise ProgramError(f"{path}, which the command names, {state}")

    def _supervised(self, arguments: list[str], cwd: str) -> dict[str, Any]:
        order = {"arguments": arguments, "cwd": cwd, "timeout": self.timeout, "most_bytes": MOST_OUTPUT_BYTES}
        script = [sys.executable, "-P", str(Path(__file__).with_name("supervisor.py"))]
        variables = {name: value for name, value in os.environ.items() if name != "RAY_AUTH_TOKEN"} | ONE_THREAD
        pipe = subprocess.PIPE
        with subprocess.Popen(script, stdin=pipe, stdout=pipe, env=variables, text=True) as supervisor:
            assert supervisor.stdin and supervisor.stdout
            print(json.dumps(order), file=supervisor.stdin, flush=True)
            report = supervisor.stdout.readline()
        if not report:
            raise RunError("the process that watches the program was ended")
        return json.loads(report)

    def _require_clean_exit(self, report: dict[str, Any]) -> None:
        if report["end"] == "unstarted":
            raise ProgramError("the program cannot be started")
        if report["end"] == "hang":
            raise ProgramError(f"the program was ended after its time limit: no result after {self.timeout:.3g} s")
        if report["end"] == "flood":
            raise ProgramError(f"the program's output is over the limit of {MOST_OUTPUT_BYTES // 2**20} MB")
        if report["status"] < 0:
            number = -report["status"]
            raise ProgramError(f"the program was ended by signal {number} ({signal.strsignal(number)})")
        if report["status"]:
            raise ProgramError(f"the program ended with the exit status {report['status']}")

    def _schedule(self, path: Path, instance: Instance) -> Schedule:
        """Only machines, times and jobs are taken: a column such as ``frozen_until`` would excuse broken rules."""
        if not path.is_file():
            raise ProgramError("the program wrote no schedule")
        written = read(path, instance, self.options)
        batches = tuple(Batch(batch.machine, batch.start, batch.end, batch.jobs) for batch in written.batches)
        warnings = tuple(warning.replace(str(path), "its schedule") for warning in written.warnings)
        return Schedule(instance, batches, warnings=warnings)


def run_values(instance: Instance, request: Request, instance_path: Path, schedule_path: Path) -> dict[str, Any]:
    """What the placeholders of a command stand for."""
    return {
        "instance": str(instance_path),
        "schedule": str(schedule_path),
        "seconds": request.time_limit,
        "iterations": request.iterations,
        "seed": request.seed,
        "machines": len(instance.machines),
        "capacity": instance.capacity,
    }


def _result(schedule: Schedule, request: Request, runtime: float) -> Result:
    verdict = check(schedule.instance, schedule)
    if not verdict.feasible:
        raise ProgramError(f"the schedule is infeasible: {some(map(printable, verdict.violations), 3)}")
    return Result(
        schedule=schedule,
        cost=verdict.cost,
        terms=verdict.terms,
        algorithm=request.algorithm,
        seed=request.seed,
        runtime=runtime,
        iterations=0,
        status="finished",
        trace=((runtime, verdict.cost),),
    )


def _end_of(log: str) -> str:
    plain = re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", log)
    lines = [printable(line)[-_LOG_COLUMNS:].rstrip() for line in plain.splitlines() if line.strip()]
    return "\n".join([". Its log ends:", *lines[-_LOG_LINES:]]) if lines else ". Its log is empty"

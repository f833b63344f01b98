"""Run an outside program once, and check the schedule that it writes."""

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

from pbs.cores import SINGLE_THREAD_ENVIRONMENT
from pbs.errors import InputError, RunError
from pbs.formats.read_options import ReadOptions
from pbs.formats.schedules.read_schedule import read_schedule_file
from pbs.model.checker import check
from pbs.model.instance import Instance
from pbs.model.result import Result
from pbs.model.schedule import Batch, Schedule
from pbs.runner.programs.command import Program, file_digest
from pbs.runner.programs.instance_files import InstanceFiles
from pbs.search.execution import Request
from pbs.text import printable, short_list

# The name of the file that ``{schedule}`` points to, in the run's temporary folder.
SCHEDULE_NAME = "schedule.csv"

# A program that prints more than this is killed, and its run fails.
_MAX_OUTPUT_MB = 16
# An error message shows this many lines from the end of the program's output, and this many characters of each.
_LOG_LINES = 20
_LOG_LINE_LENGTH = 300
# An error message lists this many of an infeasible schedule's violations.
_VIOLATIONS_SHOWN = 3


class ProgramError(Exception):
    """A failure of the outside program itself.

    The run is not retried, because keeping only the attempts that succeed would bias the results in its favour.
    """


class ProgramResult(NamedTuple):
    """A checked result, and the CPU seconds that the program and its children used."""

    result: Result
    cpu_time: float


@dataclass(frozen=True)
class ProgramRun:
    """Everything that a worker needs to run an outside program on one instance."""

    program: Program
    files: InstanceFiles
    options: ReadOptions  # How to read the schedule that the program writes.
    timeout: float

    def run(self, instance: Instance, request: Request) -> ProgramResult:
        """Run the program and return its checked result, or raise ``ProgramError`` with the end of its output."""
        with tempfile.TemporaryDirectory(prefix="pbs-run-", ignore_cleanup_errors=True) as folder:
            self._require_files_unchanged()
            schedule_path = Path(folder, SCHEDULE_NAME)
            instance_path = self.files.locate_or_write(Path(folder, "instance"))
            arguments = self.program.arguments(placeholder_values(instance, request, instance_path, schedule_path))
            cwd = self.program.cwd if os.path.isdir(self.program.cwd) else folder
            report = self._run_supervised(arguments, cwd)
            try:
                self._require_clean_exit(report)
                self._require_files_unchanged()
                schedule = self._read_schedule(schedule_path, instance)
                result = _checked_result(schedule, request, report["runtime"])
            except (ProgramError, InputError) as error:
                cause = str(error).replace(str(schedule_path), "its schedule")
                raise ProgramError(f"{cause}. {_describe_log(report['log'])}") from None
        return ProgramResult(result, report["cpu_time"])

    def _require_files_unchanged(self) -> None:
        """Fail if a file that the command names has changed. A rebuild during a sweep would mix two revisions."""
        for path, digest in self.program.digests.items():
            if file_digest(path) != digest:
                problem = "has changed since the sweep began" if os.path.exists(path) else "is not on this node"
                raise ProgramError(f"{path}, which the command names, {problem}")

    def _run_supervised(self, arguments: list[str], cwd: str) -> dict[str, Any]:
        """Run the program through supervisor.py, and return the supervisor's report."""
        request = {
            "arguments": arguments,
            "cwd": cwd,
            "timeout": self.timeout,
            "max_output_bytes": _MAX_OUTPUT_MB * 2**20,
        }
        # -P keeps the script's folder off the import path.
        command = [sys.executable, "-P", str(Path(__file__).with_name("supervisor.py"))]
        variables = {
            name: value for name, value in os.environ.items() if name != "RAY_AUTH_TOKEN"
        } | SINGLE_THREAD_ENVIRONMENT
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=variables, text=True) as supervisor:
            assert supervisor.stdin and supervisor.stdout
            print(json.dumps(request), file=supervisor.stdin, flush=True)
            report = supervisor.stdout.readline()
        if not report:
            raise RunError("the process that supervises the program was killed")
        return json.loads(report)

    def _require_clean_exit(self, report: dict[str, Any]) -> None:
        if report["reason"] == "not_started":
            raise ProgramError("the program cannot be started")
        if report["reason"] == "timeout":
            raise ProgramError(f"the program was killed at its timeout: no result after {self.timeout:.3g} s")
        if report["reason"] == "too_much_output":
            raise ProgramError(f"the program's output is over the limit of {_MAX_OUTPUT_MB} MB")
        if report["status"] < 0:
            signal_number = -report["status"]
            raise ProgramError(f"the program was killed by signal {signal_number} ({signal.strsignal(signal_number)})")
        if report["status"]:
            raise ProgramError(f"the program ended with exit status {report['status']}")

    def _read_schedule(self, path: Path, instance: Instance) -> Schedule:
        """Read the program's schedule, keeping only its machines, times and jobs.

        Other columns are dropped, because one such as ``frozen_until`` would make the checker excuse violations.
        """
        if not path.is_file():
            raise ProgramError("the program wrote no schedule")
        written = read_schedule_file(path, instance, self.options)
        batches = tuple(Batch(batch.machine, batch.start, batch.end, batch.jobs) for batch in written.batches)
        warnings = tuple(warning.replace(str(path), "its schedule") for warning in written.warnings)
        return Schedule(instance, batches, warnings=warnings)


def placeholder_values(
    instance: Instance, request: Request, instance_path: Path, schedule_path: Path
) -> dict[str, Any]:
    """Return the value of each placeholder that pbs fills in for a run."""
    return {
        "instance": str(instance_path),
        "schedule": str(schedule_path),
        "seconds": request.time_limit,
        "iterations": request.iterations,
        "seed": request.seed,
        "machines": len(instance.machines),
        "capacity": instance.capacity,
    }


def _checked_result(schedule: Schedule, request: Request, runtime: float) -> Result:
    """Return a result with the cost that the checker computes, or raise ``ProgramError`` if it finds a violation."""
    verdict = check(schedule.instance, schedule)
    if not verdict.feasible:
        violations = short_list(map(printable, verdict.violations), _VIOLATIONS_SHOWN)
        raise ProgramError(f"the schedule is infeasible: {violations}")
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


def _describe_log(log: str) -> str:
    """Return the last lines of a program's output for an error message, without terminal escape codes."""
    plain = re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", log)
    lines = [printable(line)[-_LOG_LINE_LENGTH:].rstrip() for line in plain.splitlines() if line.strip()]
    if not lines:
        return "Its log is empty"
    return "\n".join(["Its log ends:", *lines[-_LOG_LINES:]])

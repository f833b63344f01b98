"""The group of workers that executes one run at a time, and the description of their errors."""

import contextlib
import re
import uuid
from collections.abc import Sequence
from typing import Any, cast

import ray
from ray.util.placement_group import placement_group, remove_placement_group
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from pbs.arguments import current_spelling
from pbs.errors import InfeasibleError, InputError, RunError
from pbs.runner.connection import Cluster, CoreDemand
from pbs.runner.migration import Island
from pbs.runner.programs.program_run import ProgramError
from pbs.runner.worker import Worker

# How much of Ray's explanation of a dead worker is shown.
_MAX_REASON_LENGTH = 300


class WorkerGroup:
    """A single worker, or one worker per island.

    Islands reserve their cores all at once or not at all. Otherwise two groups could deadlock, each holding half of the
    cores that it needs.
    """

    def __init__(self, demand: CoreDemand, cluster: Cluster, algorithms: Sequence[str]) -> None:
        options: dict[str, Any] = {"num_cpus": demand.threads}
        self.reservation = None
        if demand.islands > 1:
            self.reservation = placement_group([{"CPU": demand.threads}] * demand.islands, strategy="PACK")
            options["scheduling_strategy"] = PlacementGroupSchedulingStrategy(self.reservation)
        actor_class = cast(Any, Worker).options(**options)
        spelling = current_spelling()
        self.actors = [actor_class.remote(cluster.user_home, algorithms, spelling) for _ in range(demand.islands)]

    def islands(self) -> list[Island]:
        """Return one island per worker for a new run."""
        run_token = uuid.uuid4().hex
        return [Island(run_token, number, self.actors) for number in range(len(self.actors))]

    def shut_down(self) -> None:
        """Kill the workers and release their cores."""
        with contextlib.suppress(ray.exceptions.RayError):
            for worker in self.actors:
                ray.kill(worker)
            if self.reservation:
                remove_placement_group(self.reservation)


def describe_error(error: BaseException) -> str:
    """Describe a worker's error for the user.

    The first line names the error. A traceback, or the end of an outside program's log, may follow.
    """
    if not isinstance(error, ray.exceptions.RayTaskError):
        lines = [line.strip() for line in str(error).splitlines() if line.strip()]
        reason = lines[-1] if lines else ""
        return f"the worker died ({reason[:_MAX_REASON_LENGTH]})"
    if isinstance(error.cause, ProgramError):
        return str(error.cause)
    headline = f"{type(error.cause).__name__}: {error.cause}"
    is_expected = isinstance(error.cause, InputError | InfeasibleError | RunError)
    if is_expected and not hasattr(error.cause, "__notes__"):
        return headline
    return f"{headline}\n{_clean_traceback(str(error))}"


def _clean_traceback(traceback: str) -> str:
    """Remove colour codes and Ray's own header and frames, which tell the user nothing."""
    traceback = re.sub(r"\x1b\[[\d;]*m", "", traceback)
    traceback = re.sub(r"\Aray::.*", "Traceback (most recent call last):", traceback)
    traceback = re.sub(r'^  File "([^"]*/)?ray/[^"]*", line .*\n(    .*\n)*', "", traceback, flags=re.MULTILINE)
    return traceback.rstrip()

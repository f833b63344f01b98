"""The workers that make one run together: one, or one for each island."""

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
from pbs.runner.connection import Cluster, Crew
from pbs.runner.migration import Island
from pbs.runner.programs.program_run import ProgramError
from pbs.runner.worker import Worker


class WorkerGroup:
    """Islands reserve their cores all at once or not at all, so two groups cannot each hold half of what they need."""

    def __init__(self, crew: Crew, cluster: Cluster, algorithms: Sequence[str]) -> None:
        options: dict[str, Any] = {"num_cpus": crew.threads}
        self.reservation = None
        if crew.islands > 1:
            self.reservation = placement_group([{"CPU": crew.threads}] * crew.islands, strategy="PACK")
            options["scheduling_strategy"] = PlacementGroupSchedulingStrategy(self.reservation)
        actor = cast(Any, Worker).options(**options)
        self.actors = [actor.remote(cluster.home, algorithms, current_spelling()) for _ in range(crew.islands)]

    def islands(self) -> list[Island]:
        """For a new run."""
        run = uuid.uuid4().hex
        return [Island(run, number, self.actors) for number in range(len(self.actors))]

    def shut_down(self) -> None:
        with contextlib.suppress(ray.exceptions.RayError):
            for worker in self.actors:
                ray.kill(worker)
            if self.reservation:
                remove_placement_group(self.reservation)


def describe(error: BaseException) -> str:
    """A worker's error. The first line names it, and a traceback or the end of a program's log may follow."""
    if not isinstance(error, ray.exceptions.RayTaskError):
        lines = [line.strip() for line in str(error).splitlines() if line.strip()] or [""]
        return f"the worker died ({lines[-1][:300]})"
    if isinstance(error.cause, ProgramError):
        return str(error.cause)
    headline = f"{type(error.cause).__name__}: {error.cause}"
    is_expected = isinstance(error.cause, InputError | InfeasibleError | RunError)
    if is_expected and not hasattr(error.cause, "__notes__"):
        return headline
    return f"{headline}\n{_without_ray(str(error))}"


def _without_ray(trace: str) -> str:
    """Ray's own frames tell the user nothing."""
    plain = re.sub(r"\x1b\[[\d;]*m", "", trace)
    plain = re.sub(r"\Aray::.*", "Traceback (most recent call last):", plain)
    return re.sub(r'^  File "([^"]*/)?ray/[^"]*", line .*\n(    .*\n)*', "", plain, flags=re.MULTILINE).rstrip()

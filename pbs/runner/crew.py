"""The workers that make one run together: one, or one for each island."""

import contextlib
import uuid
from collections.abc import Sequence
from typing import Any

import ray
from ray.util.placement_group import placement_group, remove_placement_group
from ray.util.scheduling_strategies import PlacementGroupSchedulingStrategy

from pbs.runner.connection import Cluster
from pbs.runner.migration import Island
from pbs.runner.worker import Worker


class Crew:
    """Islands reserve their cores all at once or not at all, so two crews cannot each hold half of what they need."""

    def __init__(self, size: int, cluster: Cluster, algorithms: Sequence[str]) -> None:
        self.group = placement_group([{"CPU": 1}] * size, strategy="PACK") if size > 1 else None
        strategy = PlacementGroupSchedulingStrategy(self.group) if self.group else None
        actor: Any = Worker
        actor = actor.options(scheduling_strategy=strategy) if strategy else actor
        self.workers = [actor.remote(cluster.home, algorithms) for _ in range(size)]

    def islands(self) -> list[Island]:
        run = uuid.uuid4().hex
        return [Island(run, number, self.workers) for number in range(len(self.workers))]

    def dismiss(self) -> None:
        with contextlib.suppress(ray.exceptions.RayError):
            for worker in self.workers:
                ray.kill(worker)
            if self.group:
                remove_placement_group(self.group)


def describe(error: BaseException) -> str:
    """A worker's error in one line."""
    if isinstance(error, ray.exceptions.RayTaskError):
        return f"{type(error.cause).__name__}: {error.cause}"
    lines = [line.strip() for line in str(error).splitlines() if line.strip()] or [""]
    return f"the worker died ({lines[-1][:300]})"

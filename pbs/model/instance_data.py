"""The validated values of an instance. ``Shop`` and the content hash are computed from these alone."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pbs.model.frozen_dict import FrozenDict
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.machine import MACHINE_CONSTRAINTS, Machine
from pbs.model.plant_constraints import PLANT_CONSTRAINTS, PlantConstraints
from pbs.model.setup import Setup
from pbs.model.source_info import SourceInfo


class InstanceData:
    """The base class of ``Instance``, which builds the values and describes the public ones."""

    capacity: float
    machines: tuple[Machine, ...]
    objective: dict[str, float]
    families: tuple[str, ...]
    processing_time: np.ndarray
    size: np.ndarray
    release: np.ndarray
    weight: np.ndarray
    due_or_never: np.ndarray  # infinite for a job that is never late
    due: np.ndarray  # the same in a shop; on identical machines, such a job has a date that no batch can miss
    job_constraints: Mapping[str, Any]  # one column for each constraint for which some job has a value
    plant_constraints: PlantConstraints
    least_makespan: float  # when planning again: the last end of the batches that were taken out
    source: SourceInfo

    def __len__(self) -> int:
        return len(self.processing_time)

    def job_values(self, name: str) -> Any:
        """Return a job constraint's value for each job.

        Numbers come as a read-only array, with infinity in place of None. Lists of names come as a tuple.
        """
        if name in self.job_constraints:
            return self.job_constraints[name]
        declared = JOB_CONSTRAINTS[name]
        if not declared.is_numeric:
            return (declared.default,) * len(self)
        return np.broadcast_to(math.inf if declared.default is None else declared.default, len(self))

    def indices_of(self, names: Iterable[str]) -> list[int]:
        """Return the indices of the named jobs, leaving out those that are not in the instance."""
        index_of = self.job_index
        return [index_of[name] for name in names if name in index_of]

    def constraints_given(self) -> list[str]:
        """Return the names of the constraints that have a value other than their default, even one without effect."""
        of_machines = [
            name
            for name, declared in MACHINE_CONSTRAINTS.items()
            if any(getattr(machine, name) != declared.default for machine in self.machines)
        ]
        of_plant = [
            name
            for name, declared in PLANT_CONSTRAINTS.items()
            if getattr(self.plant_constraints, name) != declared.default
        ]
        return [*of_machines, *self.job_constraints, *of_plant]

    @cached_property
    def eligible_machines(self) -> tuple[Any, ...]:
        return self.job_values("eligible_machines")

    @cached_property
    def max_processing_time(self) -> np.ndarray:
        return self.job_values("max_processing_time")

    @cached_property
    def latest_start(self) -> np.ndarray:
        return self.job_values("latest_start")

    @property
    def setups(self) -> tuple[Setup, ...]:
        return self.plant_constraints.setups

    @property
    def family_capacity(self) -> dict[str, float]:
        return self.plant_constraints.family_capacity

    @cached_property
    def job_names(self) -> tuple[str, ...]:
        """The jobs' numbers from 1. An instance whose jobs have names stores those in its place."""
        return tuple(map(str, range(1, len(self) + 1)))

    @cached_property
    def job_index(self) -> dict[str, int]:
        """Each job's position, by name."""
        return FrozenDict(zip(self.job_names, range(len(self)), strict=True))

    @cached_property
    def family_codes(self) -> np.ndarray:
        """Each job's family as a number from 0, in order of first appearance."""
        code_of = {family: code for code, family in enumerate(dict.fromkeys(self.families))}
        codes = np.fromiter(map(code_of.__getitem__, self.families), np.int32, len(self))
        codes.flags.writeable = False
        return codes

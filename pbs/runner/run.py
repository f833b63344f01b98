"""Variants, budgets and runs. A run is one variant on one instance, with one budget and one seed."""

import dataclasses
import hashlib
import itertools
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.model.instance import Instance
from pbs.runner.connection import CoreDemand
from pbs.runner.programs.command import Command, Program
from pbs.search.execution import Request
from pbs.search.parameters import format_value, make_params
from pbs.search.registry import BOUND, find, require_support
from pbs.store.schema import BOUNDS, FIRST_REVISION, RUNS

# The most runs in one sweep. The driver keeps the whole list in memory.
MAX_RUNS = 10_000_000
# How many hexadecimal digits of its hash make up a run's id.
_ID_LENGTH = 24


def core_demand_of(algorithm: str, params: Mapping[str, Any]) -> CoreDemand:
    """Return the islands and threads that one run of an algorithm needs, given all of its parameters."""
    islands = params.get("islands", 1)
    threads = params["threads"] if find(algorithm).has_threads else 1
    return CoreDemand(islands, threads)


@dataclass(frozen=True)
class Variant:
    """An algorithm or an outside program, with a value for each of its parameters."""

    algorithm: str
    params: dict[str, Any]
    label: str  # For example, pils:it_lim=500. A task names its variants in the same way.
    revision: str
    program: Program | None = None  # Set only for an outside program.

    @classmethod
    def of(cls, algorithm: str, values: Mapping[str, Any], named: Iterable[str] = ()) -> "Variant":
        """Return the variant of an algorithm that has ``values``, and the defaults for its other parameters.

        The label shows the parameters that differ from their defaults, and those in ``named``.
        """
        params_class = find(algorithm).params
        params = dataclasses.asdict(make_params(params_class, values, algorithm))
        defaults = dataclasses.asdict(params_class())
        choices = {field.name: field.metadata.get("choices") for field in dataclasses.fields(params_class)}
        label = algorithm
        for name, value in params.items():
            if value != defaults[name] or name in named:
                text = "all" if value == choices[name] else format_value(value)
                label += f":{name}={text}"

        revision = str(find(algorithm).revision)
        if not re.fullmatch(r"[\w.+-]+", revision):
            raise InputError(f"the revision of {algorithm} must be a number or one word, not {revision!r}")
        return cls(algorithm, params, label, revision)

    @classmethod
    def of_command(cls, command: Command, values: Mapping[str, Any]) -> "Variant":
        """Return the variant of an outside program. It has no defaults, so its label shows every parameter."""
        program = command.resolve(values)
        settings = [f"{name}={format_value(value)}" for name, value in program.params.items()]
        label = ":".join([command.name, *settings])
        return cls(command.name, program.params, label, program.revision, program)

    def with_params(self, values: Mapping[str, Any]) -> "Variant":
        """Return a copy of this variant with some parameters changed."""
        params = {**self.params, **values}
        if self.program:
            return Variant.of_command(self.program.command, params)
        return Variant.of(self.algorithm, params)

    @cached_property
    def params_json(self) -> str:
        """The parameters as they appear in the store and in a run's id.

        ``threads=1`` is left out, so that runs stored before that parameter existed keep their ids.
        """
        params = dict(self.params)
        if not self.program and find(self.algorithm).has_threads and params["threads"] == 1:
            del params["threads"]
        return json.dumps(params, sort_keys=True)

    @cached_property
    def demand(self) -> CoreDemand:
        """The cores that one run needs. An outside program always gets one."""
        return CoreDemand() if self.program else core_demand_of(self.algorithm, self.params)


@dataclass(frozen=True)
class Budget:
    """The limits of a run: a time, either per job or in total, a number of iterations, or both."""

    time_factor: float | None = None  # Seconds per job.
    time_limit: float | None = None
    iterations: int | None = None

    def seconds(self, instance: Instance) -> float | None:
        """Return the time limit on an instance, or None if there is none."""
        return self.time_limit if self.time_factor is None else self.time_factor * len(instance)

    @cached_property
    def label(self) -> str:
        """The budget as it appears in the store and in a run's id, such as "0.1 s/job"."""
        limits = ((self.time_factor, "s/job"), (self.time_limit, "s"), (self.iterations, "iterations"))
        return ", ".join(f"{value:.12g} {unit}" for value, unit in limits if value is not None)


class Run(NamedTuple):
    """One variant on one instance, with one budget and one seed."""

    id: str
    instance: Instance
    variant: Variant
    budget: Budget
    seed: int

    @classmethod
    def of(cls, instance: Instance, variant: Variant, budget: Budget, seed: int) -> "Run":
        """Create a run and compute its id.

        The way that the id is computed is part of the store's format. If it changed, no stored run would be recognised.
        """
        identity = f"{instance.content_hash}|{variant.algorithm}|{variant.params_json}|{budget.label}|{seed}"
        if variant.revision != FIRST_REVISION:
            identity += f"|{variant.revision}"
        run_id = hashlib.sha256(identity.encode()).hexdigest()[:_ID_LENGTH]
        return cls(run_id, instance, variant, budget, seed)

    @property
    def store_part(self) -> str:
        """The part of the store that receives this run's result."""
        return BOUNDS if self.variant.algorithm == BOUND else RUNS

    def request(self) -> Request:
        """Return the request that a worker executes for this run."""
        seconds = self.budget.seconds(self.instance)
        return Request(self.variant.algorithm, self.seed, seconds, self.budget.iterations, self.variant.params)


def all_runs(
    instances: Sequence[Instance], variants: Sequence[Variant], budgets: Sequence[Budget], seeds: Sequence[int]
) -> list[Run]:
    """Return a run for every combination, ordered by instance, then variant, then budget, then seed.

    Raises ``InputError`` if an algorithm does not support an instance's constraints, or if a budget lacks a limit that
    an outside program's command needs.
    """
    if len(instances) * len(variants) * len(budgets) * len(seeds) > MAX_RUNS:
        raise InputError(
            f"a sweep has at most {MAX_RUNS:,} runs: split it by {argument('seed')} or {argument('algos')}"
        )
    algorithms = dict.fromkeys(variant.algorithm for variant in variants if not variant.program)
    # It is enough to check one instance for each combination of constraints.
    instance_by_rules = {instance.rules: instance for instance in instances}
    for instance in instance_by_rules.values():
        for algorithm in algorithms:
            require_support(algorithm, instance)
    for variant, budget in itertools.product(variants, budgets):
        if variant.program:
            _require_budget_fills_placeholders(variant.program, budget)
    return list(itertools.starmap(Run.of, itertools.product(instances, variants, budgets, seeds)))


def _require_budget_fills_placeholders(program: Program, budget: Budget) -> None:
    has_time_limit = budget.time_factor is not None or budget.time_limit is not None
    name = program.command.name
    if program.has_placeholder("seconds") and not has_time_limit:
        raise InputError(f"command {name} uses {{seconds}}: give {argument('time_limit')} or {argument('time_factor')}")
    if program.has_placeholder("iterations") and budget.iterations is None:
        raise InputError(f"command {name} uses {{iterations}}: give {argument('iterations')}")


def bound_runs(instances: Sequence[Instance], seconds: float) -> list[Run]:
    """Return one run per instance that computes its lower bound."""
    return all_runs(instances, [Variant.of(BOUND, {})], [Budget(time_limit=seconds)], seeds=[1])


def core_seconds(run: Run) -> float:
    """Return a run's time limit multiplied by its cores, or 0 if it has no time limit."""
    seconds = run.budget.seconds(run.instance) or 0.0
    return seconds * run.variant.demand.cores

"""What a sweep consists of: variants, budgets and runs."""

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
from pbs.runner.connection import Crew
from pbs.runner.programs.command import Command, Program
from pbs.search.execution import Request
from pbs.search.parameters import make_params, show_value
from pbs.search.registry import BOUND, find, require_able
from pbs.store.schema import BOUNDS, FIRST_REVISION, RUNS

MAX_RUNS = 10_000_000


def crew_of(algorithm: str, params: Mapping[str, Any]) -> Crew:
    return Crew(params.get("islands", 1), params["threads"] if find(algorithm).has_threads else 1)


@dataclass(frozen=True)
class Variant:
    """An algorithm with all of its parameters."""

    algorithm: str
    params: dict[str, Any]
    label: str  # such as pils:it_lim=500, which names the variant in a task too
    revision: str
    program: Program | None = None  # for an outside program

    @classmethod
    def of(cls, algorithm: str, values: Mapping[str, Any], named: Iterable[str] = ()) -> "Variant":
        """The label shows the parameters that differ from their defaults, and those ``named``."""
        kind = find(algorithm).params
        params, defaults = dataclasses.asdict(make_params(kind, values, algorithm)), dataclasses.asdict(kind())
        choices = {entry.name: entry.metadata.get("choices") for entry in dataclasses.fields(kind)}
        shown = [
            f"{name}={'all' if value == choices[name] else show_value(value)}"
            for name, value in params.items()
            if value != defaults[name] or name in named
        ]
        revision = str(find(algorithm).revision)
        if not re.fullmatch(r"[\w.+-]+", revision):
            raise InputError(f"the revision of {algorithm} must be a number or one word, not {revision!r}")
        return cls(algorithm, params, ":".join([algorithm, *shown]), revision)

    @classmethod
    def of_command(cls, command: Command, values: Mapping[str, Any]) -> "Variant":
        """A command has no defaults, so the label shows every parameter."""
        program = command.program(values)
        shown = [f"{name}={show_value(value)}" for name, value in program.params.items()]
        return cls(command.name, program.params, ":".join([command.name, *shown]), program.revision, program)

    def with_params(self, values: Mapping[str, Any]) -> "Variant":
        if self.program:
            return Variant.of_command(self.program.command, {**self.params, **values})
        return Variant.of(self.algorithm, {**self.params, **values})

    @cached_property
    def params_json(self) -> str:
        """One thread is left out, so that runs from before that parameter keep their identity."""
        is_single = not self.program and find(self.algorithm).has_threads and self.params["threads"] == 1
        kept = {name: value for name, value in self.params.items() if not (is_single and name == "threads")}
        return json.dumps(kept, sort_keys=True)

    @cached_property
    def crew(self) -> Crew:
        return Crew() if self.program else crew_of(self.algorithm, self.params)


@dataclass(frozen=True)
class Budget:
    time_factor: float | None = None
    time_limit: float | None = None
    iterations: int | None = None

    def seconds(self, instance: Instance) -> float | None:
        return self.time_limit if self.time_factor is None else self.time_factor * len(instance)

    @cached_property
    def label(self) -> str:
        limits = ((self.time_factor, "s/job"), (self.time_limit, "s"), (self.iterations, "iterations"))
        return ", ".join(f"{value:.12g} {unit}" for value, unit in limits if value is not None)


class Run(NamedTuple):
    id: str
    instance: Instance
    variant: Variant
    budget: Budget
    seed: int

    @classmethod
    def of(cls, instance: Instance, variant: Variant, budget: Budget, seed: int) -> "Run":
        """The recipe of the id is part of the store's format."""
        identity = f"{instance.content_hash}|{variant.algorithm}|{variant.params_json}|{budget.label}|{seed}"
        if variant.revision != FIRST_REVISION:
            identity += f"|{variant.revision}"
        return cls(hashlib.sha256(identity.encode()).hexdigest()[:24], instance, variant, budget, seed)

    @property
    def part(self) -> str:
        return BOUNDS if self.variant.algorithm == BOUND else RUNS

    def request(self) -> Request:
        budget, variant = self.budget, self.variant
        return Request(variant.algorithm, self.seed, budget.seconds(self.instance), budget.iterations, variant.params)


def all_runs(
    instances: Sequence[Instance], variants: Sequence[Variant], budgets: Sequence[Budget], seeds: Sequence[int]
) -> list[Run]:
    if len(instances) * len(variants) * len(budgets) * len(seeds) > MAX_RUNS:
        raise InputError(
            f"a sweep has at most {MAX_RUNS:,} runs: split it by {argument('seed')} or {argument('algos')}"
        )
    for instance in {instance.rules: instance for instance in instances}.values():
        for algorithm in dict.fromkeys(variant.algorithm for variant in variants if not variant.program):
            require_able(algorithm, instance)
    for variant, budget in itertools.product(variants, budgets):
        if variant.program:
            _require_budget_told(variant.program, budget)
    return list(itertools.starmap(Run.of, itertools.product(instances, variants, budgets, seeds)))


def _require_budget_told(program: Program, budget: Budget) -> None:
    has_time = budget.time_factor is not None or budget.time_limit is not None
    name = program.command.name
    if program.takes("seconds") and not has_time:
        raise InputError(f"command {name} has {{seconds}}: give {argument('time_limit')} or {argument('time_factor')}")
    if program.takes("iterations") and budget.iterations is None:
        raise InputError(f"command {name} has {{iterations}}: give {argument('iterations')}")


def bound_runs(instances: Sequence[Instance], seconds: float) -> list[Run]:
    return all_runs(instances, [Variant.of(BOUND, {})], [Budget(time_limit=seconds)], [1])


def core_seconds(run: Run) -> float:
    """0 where only iterations limit the run."""
    return (run.budget.seconds(run.instance) or 0.0) * run.variant.crew.cores

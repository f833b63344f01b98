"""Search an algorithm's parameters with Optuna, and test the winner on instances that the search has not seen.

The search is seeded and its costs come from the store, so a second call replays it and goes on where it stopped.
"""

import dataclasses
import math
import random
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import optuna
from scipy import stats

from pbs.errors import InputError, RunError
from pbs.model.instance import Instance
from pbs.runner.run import Budget, Variant, all_runs
from pbs.runner.runner import Runner
from pbs.runner.task import Task
from pbs.search.registry import find

_TRIALS_AT_ONCE = 4  # fixed, so that the search does not depend on the number of workers
_INSTANCES_A_STAGE = 6
_LEAST_INSTANCES = 4


@dataclass(frozen=True)
class Calibration:
    winner: Variant
    defaults: Variant
    pruned: int
    tuning_gain: float  # in RPI points over the defaults
    gain: float  # the same on the held-out instances
    interval: tuple[float, float]  # 95%
    held_out: int

    @property
    def is_gain(self) -> bool:
        return self.interval[0] > 0

    @property
    def advised(self) -> Variant:
        return self.winner if self.is_gain else self.defaults

    def verdict(self) -> list[str]:
        low, high = self.interval
        return [
            f"Gain over the defaults on {self.held_out} held-out instances: {self.gain:+.2f} RPI points "
            f"(95% interval {low:+.2f} to {high:+.2f}).",
            "The winner is better than the defaults."
            if self.is_gain
            else "The winner is not shown to beat the defaults: keep them.",
        ]


class Range(NamedTuple):
    name: str
    low: float
    high: float
    is_whole: bool


def tunable(task: Task, variant: Variant, fixed: Collection[str]) -> list[Range]:
    """The ranges that the algorithm declares and the task does not fix, and those of the task's own table."""
    name = variant.algorithm
    declared = [] if variant.program else dataclasses.fields(find(name).params)
    ranges = {
        entry.name: Range(
            entry.name, entry.metadata["tune"][0], entry.metadata["tune"][1], isinstance(entry.default, int)
        )
        for entry in declared
        if entry.metadata.get("tune") and entry.name not in task.params.get(name, {})
    }
    for parameter, (low, high) in task.tune.get(name, {}).items():
        default = variant.params[parameter]
        if parameter not in fixed and not (type(default) in (int, float) and low <= default <= high):
            raise InputError(f"tune.{name}.{parameter} must include its default, {default!r}")
        ends_are_whole = isinstance(low, int) and isinstance(high, int)
        is_whole = isinstance(default, int) and (ends_are_whole or not variant.program)
        ranges[parameter] = Range(parameter, low, high, is_whole)
    free = [entry for entry in ranges.values() if entry.name not in fixed]
    if not free:
        advice = f"give one in [tune.{name}] of a task file" if variant.program else f"see pbs algos {name}"
        raise InputError(f"{name} has no parameter left with a range to search: {advice}")
    return free


def split(instances: Sequence[Instance], holdout: float) -> tuple[list[Instance], list[Instance]]:
    """The instances to tune on, and those to test on."""
    if len(instances) < _LEAST_INSTANCES or not 0 < holdout < 1:
        raise InputError(
            f"calibration needs {_LEAST_INSTANCES} or more instances, and a held-out share between 0 and 1"
        )
    shuffled = sorted(instances, key=lambda instance: instance.content_hash)
    random.Random(1).shuffle(shuffled)
    held = min(max(2, round(holdout * len(shuffled))), len(shuffled) - 2)
    return shuffled[held:], shuffled[:held]


@dataclass
class Calibrator:
    runner: Runner
    base: Variant
    ranges: list[Range]
    budget: Budget
    seeds: Sequence[int]
    on_trial: Callable[[int], None]  # gets the number of trials that have ended

    def run(self, tuning: list[Instance], held_out: list[Instance], trials: int) -> Calibration:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Optuna calls its pruner experimental, and scipy warns of ties
            sampler = optuna.samplers.TPESampler(seed=self.seeds[0] % 2**32, multivariate=True, constant_liar=True)
            pruner = optuna.pruners.WilcoxonPruner(p_threshold=0.1, n_startup_steps=_INSTANCES_A_STAGE)
            study = optuna.create_study(direction="maximize", sampler=sampler, pruner=pruner)
            study.enqueue_trial({entry.name: self.base.params[entry.name] for entry in self.ranges})
            self._race(study, [study.ask()], tuning)
            if not study.get_trials(states=[optuna.trial.TrialState.COMPLETE]):
                raise RunError("the defaults fail on these instances, so there is nothing to compare with")
            while len(study.trials) < trials:
                self._race(
                    study, [study.ask() for _ in range(min(_TRIALS_AT_ONCE, trials - len(study.trials)))], tuning
                )
        winner = self._variant(study.best_params)
        gains = self._gains([winner], held_out)[0]
        if gains is None or len(gains) < 2:
            raise RunError("the winner cannot be tested: runs failed, or under two held-out instances have a cost")
        values = list(gains.values())
        mean, error = float(np.mean(values)), stats.sem(values)
        low, high = stats.t.interval(0.95, len(values) - 1, mean, error) if error else (mean, mean)
        pruned = len(study.get_trials(states=[optuna.trial.TrialState.PRUNED]))
        return Calibration(winner, self.base, pruned, study.best_value, mean, (float(low), float(high)), len(values))

    def _variant(self, values: dict[str, Any]) -> Variant:
        short = {
            name: v if v == self.base.params[name] else type(v)(f"{v:.3g}" if isinstance(v, float) else v)
            for name, v in values.items()
        }
        return self.base.with_params(short)

    def _race(self, study: optuna.Study, trials: list[optuna.Trial], instances: list[Instance]) -> None:
        racing: dict[optuna.Trial, Variant] = {}
        gains: dict[optuna.Trial, list[float]] = {trial: [] for trial in trials}

        def end(trial: optuna.Trial, state: str, value: float | None = None) -> None:
            study.tell(trial, value, optuna.trial.TrialState[state])
            racing.pop(trial, None)
            self.on_trial(len(study.trials) - len(racing))

        for trial in trials:
            try:
                racing[trial] = self._variant({entry.name: _suggest(trial, entry) for entry in self.ranges})
            except InputError:  # the algorithm rejects this combination
                end(trial, "FAIL")
        for first in range(0, len(instances), _INSTANCES_A_STAGE):
            stage = instances[first : first + _INSTANCES_A_STAGE]
            for trial, new in zip(list(racing), self._gains(list(racing.values()), stage), strict=True):
                for at, gain in (new or {}).items():
                    trial.report(gain, first + at)
                    gains[trial].append(gain)
                if new is None or trial.should_prune():
                    end(trial, "FAIL" if new is None else "PRUNED")
        for trial in list(racing):
            end(trial, "COMPLETE", float(np.mean(gains[trial] or [0.0])))

    def _gains(self, variants: list[Variant], instances: list[Instance]) -> list[dict[int, float] | None]:
        """RPI points over the defaults, by place in ``instances``; None for a variant with a failed run."""
        stored, failed = self.runner.stored, {outcome.run.id for outcome in self.runner.failures}
        runs = {run.id: run for run in all_runs(instances, [self.base, *variants], [self.budget], self.seeds)}
        self.runner.make([run for run in runs.values() if run.id not in failed], lambda run, groups: None)

        def costs(variant: Variant) -> np.ndarray:
            own = all_runs(instances, [variant], [self.budget], self.seeds)
            return np.array([stored.costs.get(run.id, np.nan) for run in own]).reshape(len(instances), -1).mean(axis=1)

        references = [stored.references.get(instance.content_hash) for instance in instances]
        savings = [costs(self.base) - costs(variant) for variant in variants]
        return [
            None
            if np.isnan(saved).any()
            else {at: 100 * saved[at] / cost for at, cost in enumerate(references) if cost}
            for saved in savings
        ]


def _suggest(trial: optuna.Trial, entry: Range) -> float:
    is_wide = entry.low > 0 and entry.high >= 4 * entry.low
    if entry.is_whole:
        return trial.suggest_int(entry.name, math.ceil(entry.low), math.floor(entry.high), log=is_wide)
    return trial.suggest_float(entry.name, entry.low, entry.high, log=is_wide)

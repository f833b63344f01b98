"""Tune an algorithm's parameters with Optuna, and test the winner on held-out instances.

A trial is one candidate setting of the parameters. Its score is its mean gain over the defaults in RPI points, that is,
the cost that it saves as a percentage of the instance's reference cost.

The search is seeded and reads its costs from the store. A second call therefore replays the finished trials without
running them, and continues where the first call stopped.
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
from optuna.trial import TrialState
from scipy import stats

from pbs.errors import InputError, RunError
from pbs.model.instance import Instance
from pbs.runner.run import Budget, Variant, all_runs
from pbs.runner.runner import Runner
from pbs.runner.task import Task
from pbs.search.registry import find

# How many trials are evaluated together. It is fixed, so that the search does not depend on the number of workers.
_TRIALS_PER_RACE = 4
# A trial can be pruned each time it has run on this many more instances.
_INSTANCES_PER_STAGE = 6
# A trial is pruned when a Wilcoxon test finds it worse than the best trial at this significance level.
_PRUNING_P_VALUE = 0.1
# The confidence level of the interval for the gain on the held-out instances.
_CONFIDENCE = 0.95
# The fewest instances in the tuning set, and in the held-out set. A confidence interval needs two.
_MIN_INSTANCES_PER_SET = 2
# A positive range is sampled on a logarithmic scale if its upper end is at least this many times its lower end.
_LOG_SCALE_RATIO = 4


@dataclass(frozen=True)
class Calibration:
    """The result of a calibration. Gains are in RPI points over the defaults."""

    winner: Variant
    defaults: Variant
    pruned_trials: int
    tuning_gain: float
    held_out_gain: float
    interval: tuple[float, float]  # The 95% confidence interval of the held-out gain.
    held_out_count: int

    @property
    def beats_defaults(self) -> bool:
        """Whether the whole confidence interval of the winner's gain is above zero."""
        return self.interval[0] > 0

    @property
    def recommended(self) -> Variant:
        return self.winner if self.beats_defaults else self.defaults

    def summary_lines(self) -> list[str]:
        """Return the held-out gain and the conclusion, as sentences for the user."""
        low, high = self.interval
        gain = (
            f"Gain over the defaults on {self.held_out_count} held-out instances: {self.held_out_gain:+.2f} RPI points "
            f"(95% interval {low:+.2f} to {high:+.2f})."
        )
        if self.beats_defaults:
            return [gain, "The winner is better than the defaults."]
        return [gain, "The winner is not shown to beat the defaults: keep them."]


class ParameterRange(NamedTuple):
    """The values that calibration may try for one parameter."""

    name: str
    low: float
    high: float
    is_integer: bool

    def suggest(self, trial: optuna.Trial) -> float:
        """Ask Optuna for this parameter's value in a trial."""
        log_scale = self.low > 0 and self.high >= _LOG_SCALE_RATIO * self.low
        if self.is_integer:
            return trial.suggest_int(self.name, math.ceil(self.low), math.floor(self.high), log=log_scale)
        return trial.suggest_float(self.name, self.low, self.high, log=log_scale)


def ranges_to_tune(task: Task, variant: Variant, fixed: Collection[str]) -> list[ParameterRange]:
    """Return the ranges to search, leaving out the parameters in ``fixed``.

    They are the ranges that the algorithm declares for parameters that the task does not set, and those in the task's
    ``tune`` table, which take precedence.
    """
    algorithm = variant.algorithm
    ranges = {}
    declared_fields = [] if variant.program else dataclasses.fields(find(algorithm).params)
    for field in declared_fields:
        declared_range = field.metadata.get("tune")
        if declared_range and field.name not in task.params.get(algorithm, {}):
            is_integer = isinstance(field.default, int)
            ranges[field.name] = ParameterRange(field.name, declared_range[0], declared_range[1], is_integer)

    for name, (low, high) in task.tune.get(algorithm, {}).items():
        default = variant.params[name]
        includes_default = type(default) in (int, float) and low <= default <= high
        if name not in fixed and not includes_default:
            raise InputError(f"tune.{algorithm}.{name} must include its default, {default!r}")
        is_integer = isinstance(default, int)
        if variant.program:
            # An outside program declares no types, so the way that the range is written decides too.
            is_integer = is_integer and isinstance(low, int) and isinstance(high, int)
        ranges[name] = ParameterRange(name, low, high, is_integer)

    free_ranges = [parameter for parameter in ranges.values() if parameter.name not in fixed]
    if not free_ranges:
        advice = f"give one in [tune.{algorithm}] of a task file" if variant.program else f"see pbs algos {algorithm}"
        raise InputError(f"{algorithm} has no parameter left to tune: {advice}")
    return free_ranges


def split_instances(instances: Sequence[Instance], holdout: float) -> tuple[list[Instance], list[Instance]]:
    """Return the tuning instances and the held-out instances. The split does not depend on their order."""
    min_instances = 2 * _MIN_INSTANCES_PER_SET
    if len(instances) < min_instances or not 0 < holdout < 1:
        raise InputError(f"calibration needs {min_instances} or more instances, and a held-out share between 0 and 1")
    shuffled = sorted(instances, key=lambda instance: instance.content_hash)
    random.Random(1).shuffle(shuffled)
    held_out_count = max(_MIN_INSTANCES_PER_SET, round(holdout * len(shuffled)))
    held_out_count = min(held_out_count, len(shuffled) - _MIN_INSTANCES_PER_SET)
    return shuffled[held_out_count:], shuffled[:held_out_count]


@dataclass
class Calibrator:
    """Searches ``ranges`` for parameters that do better than ``defaults``."""

    runner: Runner
    defaults: Variant
    ranges: list[ParameterRange]
    budget: Budget
    seeds: Sequence[int]
    on_trial: Callable[[int], None]  # Called with the number of trials that have ended.

    def run(self, tuning: list[Instance], held_out: list[Instance], trials: int) -> Calibration:
        """Find the best of ``trials`` candidates on the tuning instances, and test it on the held-out ones."""
        study = self._search(tuning, trials)
        winner = self._candidate(study.best_params)
        gain_by_instance = self._gains([winner], held_out)[0]
        if gain_by_instance is None or len(gain_by_instance) < _MIN_INSTANCES_PER_SET:
            raise RunError(
                "the winner cannot be tested: runs failed, or fewer than two held-out instances have a reference cost "
                "above 0"
            )
        gains = list(gain_by_instance.values())
        return Calibration(
            winner=winner,
            defaults=self.defaults,
            pruned_trials=len(study.get_trials(states=[TrialState.PRUNED])),
            tuning_gain=study.best_value,
            held_out_gain=float(np.mean(gains)),
            interval=_confidence_interval(gains),
            held_out_count=len(gains),
        )

    def _search(self, instances: list[Instance], trials: int) -> optuna.Study:
        """Run the trials, of which the first is the defaults, and return the finished study."""
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Optuna warns that its pruner is experimental, and scipy warns of ties.
            sampler = optuna.samplers.TPESampler(seed=self.seeds[0] % 2**32, multivariate=True, constant_liar=True)
            pruner = optuna.pruners.WilcoxonPruner(p_threshold=_PRUNING_P_VALUE, n_startup_steps=_INSTANCES_PER_STAGE)
            study = optuna.create_study(direction="maximize", sampler=sampler, pruner=pruner)

            study.enqueue_trial({parameter.name: self.defaults.params[parameter.name] for parameter in self.ranges})
            self._race(study, [study.ask()], instances)
            if not study.get_trials(states=[TrialState.COMPLETE]):
                raise RunError("the defaults fail on these instances, so there is nothing to compare with")

            while len(study.trials) < trials:
                race_size = min(_TRIALS_PER_RACE, trials - len(study.trials))
                self._race(study, [study.ask() for _ in range(race_size)], instances)
        return study

    def _candidate(self, values: dict[str, Any]) -> Variant:
        """Return the variant with these values. Floats other than defaults are rounded to three significant digits."""
        rounded = dict(values)
        for name, value in values.items():
            if isinstance(value, float) and value != self.defaults.params[name]:
                rounded[name] = float(f"{value:.3g}")
        return self.defaults.with_params(rounded)

    def _race(self, study: optuna.Study, trials: list[optuna.Trial], instances: list[Instance]) -> None:
        """Evaluate trials side by side, one stage of instances at a time, and prune the poor ones after each stage."""
        active: dict[optuna.Trial, Variant] = {}
        gains: dict[optuna.Trial, list[float]] = {trial: [] for trial in trials}

        def end_trial(trial: optuna.Trial, state: TrialState, score: float | None = None) -> None:
            study.tell(trial, score, state)
            active.pop(trial, None)
            self.on_trial(len(study.trials) - len(active))

        for trial in trials:
            try:
                values = {parameter.name: parameter.suggest(trial) for parameter in self.ranges}
                active[trial] = self._candidate(values)
            except InputError:  # The algorithm rejects this combination of values.
                end_trial(trial, TrialState.FAIL)

        for stage_start in range(0, len(instances), _INSTANCES_PER_STAGE):
            stage = instances[stage_start : stage_start + _INSTANCES_PER_STAGE]
            stage_gains = self._gains(list(active.values()), stage)
            for trial, gain_by_instance in zip(list(active), stage_gains, strict=True):
                if gain_by_instance is None:
                    end_trial(trial, TrialState.FAIL)
                    continue
                for index, gain in gain_by_instance.items():
                    trial.report(gain, stage_start + index)
                    gains[trial].append(gain)
                if trial.should_prune():
                    end_trial(trial, TrialState.PRUNED)

        for trial in list(active):
            score = float(np.mean(gains[trial])) if gains[trial] else 0.0
            end_trial(trial, TrialState.COMPLETE, score)

    def _gains(self, variants: list[Variant], instances: list[Instance]) -> list[dict[int, float] | None]:
        """Run the variants and the defaults, and return each variant's gains by index in ``instances``.

        An instance whose reference cost is 0 has no RPI and is left out. A variant gets None if one of its runs, or one
        of the defaults' runs, has failed.
        """
        failed_ids = {outcome.run.id for outcome in self.runner.failures}
        runs = all_runs(instances, [self.defaults, *variants], [self.budget], self.seeds)
        distinct_runs = {run.id: run for run in runs if run.id not in failed_ids}
        self.runner.run_missing(list(distinct_runs.values()), lambda run, working_groups: None)

        reference_costs = [self.runner.stored.reference_costs.get(instance.content_hash) for instance in instances]
        default_costs = self._mean_costs(self.defaults, instances)
        gains: list[dict[int, float] | None] = []
        for variant in variants:
            savings = default_costs - self._mean_costs(variant, instances)
            if np.isnan(savings).any():
                gains.append(None)
            else:
                gains.append({index: 100 * savings[index] / cost for index, cost in enumerate(reference_costs) if cost})
        return gains

    def _mean_costs(self, variant: Variant, instances: list[Instance]) -> np.ndarray:
        """Return a variant's mean cost over the seeds for each instance, or NaN where a run is missing."""
        runs = all_runs(instances, [variant], [self.budget], self.seeds)
        costs = np.array([self.runner.stored.costs.get(run.id, np.nan) for run in runs])
        return costs.reshape(len(instances), -1).mean(axis=1)


def _confidence_interval(values: list[float]) -> tuple[float, float]:
    """Return Student's t interval for the mean. It is a single point if all values are equal."""
    mean = float(np.mean(values))
    standard_error = stats.sem(values)
    if not standard_error:
        return mean, mean
    low, high = stats.t.interval(_CONFIDENCE, len(values) - 1, mean, standard_error)
    return float(low), float(high)

"""Notes that warn when runs were made under unequal conditions, so that comparing them may be unfair."""

import contextlib
import json
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.report.arrow_columns import EncodedTexts, float_column
from pbs.report.scores import SHORT_HASH_DIGITS, Scores
from pbs.text import count_of, short_list

# The stored columns that these notes read from `Scores.runs`.
_CONDITION_COLUMNS = ("seed", "runtime", "cpu_time", "time_limit", "cores", "cpu_model", "versions")

_MIN_CPU_SHARE_ONE_CORE = 0.8  # A run that used less than this share of its core counts as starved.
_MIN_CPU_SHARE_SEVERAL_CORES = 0.65  # This limit is lower because threads sometimes wait for each other.
_OVERRUN_FACTOR = 1.1  # A run that took longer than this multiple of its time limit counts as an overrun.
_NOISE_SECONDS = 0.05  # A shortfall or an overrun of up to this much is timing noise on any machine.
_MAX_RUNS_LISTED = 3  # A note describes this many of the worst runs.
_MAX_COLUMNS_LISTED = 10  # A note counts the affected runs of this many columns.


def run_conditions(runs: pa.Table) -> pa.Table:
    """Return each run's ``run_id`` and the columns that ``fairness_notes`` needs.

    Older store formats have no ``cores``, so for their rows it is derived from the parameters.
    """
    params = EncodedTexts.from_column(runs, "params")
    cores_from_params = np.array([_cores_from_params(text) for text in params.texts])[params.codes]
    cores = pc.coalesce(runs["cores"], pa.array(cores_from_params))
    runs = runs.drop_columns("cores").append_column("cores", cores)
    return runs.select(["run_id", *_CONDITION_COLUMNS])


def _cores_from_params(params_json: str) -> int:
    """Return islands times threads, or 1 if the parameters cannot be read."""
    with contextlib.suppress(ValueError, TypeError, AttributeError):
        params = json.loads(params_json)
        return int(params.get("islands", 1)) * int(params.get("threads", 1))
    return 1


def fairness_notes(scores: Scores) -> list[str]:
    """Return a note for each kind of unequal condition among the runs."""
    if scores.runs is None:
        return []
    return [
        *_shared_name_notes(scores),
        *_starvation_notes(scores, scores.runs),
        *_overrun_notes(scores, scores.runs),
        *_mixed_processor_notes(scores.runs),
        *_mixed_version_notes(scores.runs),
    ]


def _shared_name_notes(scores: Scores) -> list[str]:
    counts = Counter(scores.full_names())
    shared = [f"{name} ({count})" for name, count in sorted(counts.items()) if count > 1]
    if not shared:
        return []
    return [f"Different instances share a name, and are counted separately: {short_list(shared)}."]


def _starvation_notes(scores: Scores, runs: pa.Table) -> list[str]:
    """Report the runs that used much less CPU time than their cores offered.

    Runs without a time limit are ignored, because their cost does not depend on their speed.
    """
    cpu_time = float_column(runs, "cpu_time")
    cores = float_column(runs, "cores")
    available = float_column(runs, "runtime") * cores
    min_share = np.where(cores > 1, _MIN_CPU_SHARE_SEVERAL_CORES, _MIN_CPU_SHARE_ONE_CORE)
    is_below_share = cpu_time < min_share * available
    is_beyond_noise = available - cpu_time > _NOISE_SECONDS * cores
    has_time_limit = ~np.isnan(float_column(runs, "time_limit"))
    starved = np.flatnonzero(is_below_share & is_beyond_noise & has_time_limit)
    if not len(starved):
        return []
    worst_first = starved[np.argsort(cpu_time[starved] / available[starved])]
    details = [f"used {cpu_time[row] / available[row]:.0%} of its CPU time" for row in worst_first[:_MAX_RUNS_LISTED]]
    return [f"Starved of CPU, or idle: {_describe_runs(scores, runs, worst_first, details)}."]


def _overrun_notes(scores: Scores, runs: pa.Table) -> list[str]:
    """Report the runs that took clearly longer than their time limit."""
    runtime = float_column(runs, "runtime")
    limit = float_column(runs, "time_limit")
    overran = np.flatnonzero(runtime > _OVERRUN_FACTOR * limit + _NOISE_SECONDS)
    if not len(overran):
        return []
    worst_first = overran[np.argsort(limit[overran] / runtime[overran])]
    details = [f"{runtime[row]:.3g} s with a limit of {limit[row]:.3g} s" for row in worst_first[:_MAX_RUNS_LISTED]]
    return [f"Overran the time limit: {_describe_runs(scores, runs, worst_first, details)}."]


def _describe_runs(scores: Scores, runs: pa.Table, rows: np.ndarray, details: list[str]) -> str:
    """Count the runs in ``rows`` per column, and name the first few, one for each entry of ``details``."""
    counts = np.bincount(runs["column_index"].to_numpy()[rows])
    per_column = [f"{counts[index]:,} of {scores.columns[index].label}" for index in np.flatnonzero(counts)]
    first_runs = runs.select(["column_index", "instance_index", "seed"]).take(rows[: len(details)]).to_pylist()
    examples = []
    for run, detail in zip(first_runs, details, strict=True):
        label = scores.columns[run["column_index"]].label
        instance = scores.names[run["instance_index"]]
        examples.append(f"{label} on {instance}, seed {run['seed']} ({detail})")
    return f"{count_of(len(rows), 'run')} ({short_list(per_column, _MAX_COLUMNS_LISTED)}). Worst: {'; '.join(examples)}"


def _mixed_processor_notes(runs: pa.Table) -> list[str]:
    counts = _count_runs_by(runs, "cpu_model")
    return [f"Mixed processors: {_format_counts(counts)}."] if len(counts) > 1 else []


def _mixed_version_notes(runs: pa.Table) -> list[str]:
    """Report each package whose version differs between runs, and the commits of pbs if those differ."""
    counts_by_package: dict[str, Counter[str]] = defaultdict(Counter)
    counts_by_commit: Counter[str | None] = Counter()
    for versions_json, run_count in _count_runs_by(runs, "versions").items():
        versions = json.loads(versions_json)
        counts_by_commit[versions.pop("commit", None)] += run_count
        for package, version in versions.items():
            counts_by_package[package][f"{package} {version}"] += run_count
    mixed = [_format_counts(counts) for _, counts in sorted(counts_by_package.items()) if len(counts) > 1]

    # A run without a recorded commit may be from any commit, so only the recorded ones can show a difference.
    recorded_commits = [commit for commit in counts_by_commit if commit]
    if len(recorded_commits) > 1:
        counts_by_description: Counter[str] = Counter()
        for commit, run_count in counts_by_commit.items():
            counts_by_description[_describe_commit(commit)] += run_count
        mixed.append(_format_counts(counts_by_description))
    return [f"Mixed versions: {'; '.join(mixed)}."] if mixed else []


def _describe_commit(commit: str | None) -> str:
    """Shorten the hash of a recorded commit, and keep the suffix ``+changes`` that marks uncommitted changes."""
    if not commit:
        return "commit not recorded"
    commit_hash, plus, suffix = commit.partition("+")
    return f"commit {commit_hash[:SHORT_HASH_DIGITS]}{plus}{suffix}"


def _count_runs_by(runs: pa.Table, name: str) -> dict[str, int]:
    """Return the number of runs with each value of a text column, ignoring missing and empty values."""
    values = EncodedTexts.from_column(runs, name)
    counts = np.bincount(values.codes)
    return {values.texts[code]: int(counts[code]) for code in np.flatnonzero(counts) if values.texts[code]}


def _format_counts(run_counts: Mapping[str, int]) -> str:
    return "; ".join(f"{name} ({count_of(count, 'run')})" for name, count in sorted(run_counts.items()))

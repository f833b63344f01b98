"""Select the runs of a report, group them into columns, and label the columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pbs.errors import InputError, unknown_name_error
from pbs.report.arrow_columns import EncodedTexts
from pbs.report.scores import Scores
from pbs.store.schema import FIRST_REVISION


class Heading(NamedTuple):
    """The names of a column. The label includes the budget if the report has several."""

    label: str
    variant: str
    budget: str


class _ColumnKey(NamedTuple):
    """What the runs of a column have in common. The variant name is that of the column's first run."""

    variant: str
    revision: str
    budget: str
    params: str


def algorithm_of(variant: str) -> str:
    """Return the algorithm in a variant's name, such as ``pils`` in ``pils:it_lim=500``."""
    return variant.split(":")[0]


def matching_variants(name: str, variants: Sequence[str]) -> list[str]:
    """Return the variant of exactly this name, or else all variants of the algorithm of this name."""
    if name in variants:
        return [name]
    return [variant for variant in variants if variant.startswith(f"{name}:")]


def split_revision(entry: str, variants: Sequence[str]) -> tuple[str, str]:
    """Split an entry ``NAME#REVISION`` of ``algos``, unless the ``#`` is part of a variant's name.

    The revision is empty if the entry has none.
    """
    if entry in variants:
        return entry, ""
    name, _, revision = entry.partition("#")
    return name, revision


def select_runs(runs: pa.Table, algos: Sequence[str], budget: str | None) -> np.ndarray:
    """Return a mask of the runs that match an entry of ``algos`` and the budget. An empty filter matches every run."""
    variants = EncodedTexts.from_column(runs, "variant")
    revisions = EncodedTexts.from_column(runs, "revision", FIRST_REVISION)
    is_selected = np.full(len(runs), not algos)
    for entry in algos:
        name, revision = split_revision(entry, variants.texts)
        matches = matching_variants(name, variants.texts)
        if not matches:
            raise unknown_name_error("variant", name, sorted(variants.texts))
        is_match = variants.is_in(matches)
        if revision:
            stored_revisions = sorted(set(revisions.take(np.flatnonzero(is_match))))
            if revision not in stored_revisions:
                raise unknown_name_error(f"revision of {name}", revision, stored_revisions)
            is_match &= revisions.is_in([revision])
        is_selected |= is_match
    if budget:
        budgets = EncodedTexts.from_column(runs, "budget")
        if budget not in budgets.texts:
            raise unknown_name_error("budget", budget, sorted(budgets.texts))
        is_selected &= budgets.is_in([budget])
    return is_selected


def configuration_ids(runs: pa.Table) -> np.ndarray:
    """Return one integer per run, which is equal for runs of the same algorithm with the same parameters."""
    variants = EncodedTexts.from_column(runs, "variant")
    params = EncodedTexts.from_column(runs, "params")
    algorithms = [algorithm_of(variant) for variant in variants.texts]
    _, algorithm_codes = np.unique(algorithms, return_inverse=True)
    return algorithm_codes[variants.codes] * len(params.texts) + params.codes


def group_into_columns(runs: pa.Table, algos: Sequence[str]) -> tuple[list[Heading], np.ndarray, list[str]]:
    """Return the headings in display order, the column index of each run, and notes on mixed revisions.

    Runs share a column if they have the same algorithm, parameters, budget and revision. Their names may differ.
    """
    keys, key_of_run = _column_keys(runs)
    order = sorted(range(len(keys)), key=lambda index: _display_order(keys[index], algos))
    revision_counts = _mixed_revision_counts(keys)
    headings = _headings([keys[index] for index in order], revision_counts)

    latest = _latest_revisions(runs, keys, key_of_run)
    notes = [
        f"{algorithm} has runs of {count} revisions, which are shown in separate columns. "
        f"The last to run was #{latest[algorithm]}."
        for algorithm, count in revision_counts.items()
    ]
    column_of_key = np.argsort(order)
    return headings, column_of_key[key_of_run], notes


def _column_keys(runs: pa.Table) -> tuple[list[_ColumnKey], np.ndarray]:
    """Return the distinct keys, and the index of each run's key."""
    variants = EncodedTexts.from_column(runs, "variant")
    revisions = EncodedTexts.from_column(runs, "revision", FIRST_REVISION)
    budgets = EncodedTexts.from_column(runs, "budget")
    params = EncodedTexts.from_column(runs, "params")
    ids = configuration_ids(runs)
    for part in (budgets, revisions):
        ids = ids * len(part.texts) + part.codes
    _, first_rows, key_of_run = np.unique(ids, return_index=True, return_inverse=True)
    fields = [part.take(first_rows) for part in (variants, revisions, budgets, params)]
    return [_ColumnKey(*values) for values in zip(*fields, strict=True)], key_of_run


def _display_order(key: _ColumnKey, algos: Sequence[str]) -> tuple:
    """Return a sort key that puts the variants named in ``algos`` first, in that order, and the others by name."""
    names = (key.variant, f"{key.variant}#{key.revision}")
    positions = [position for position, entry in enumerate(algos) if entry in names]
    return (
        min(positions, default=len(algos)),
        _natural_sort_key(f"{key.variant} {key.budget}"),
        _natural_sort_key(key.revision),
        key.params,
    )


def _natural_sort_key(text: str) -> list[tuple[str, float]]:
    """Return a sort key that compares numbers by value, so that it_lim=250 comes before it_lim=1000."""
    return [(word, float(digits or 0)) for word, digits in re.findall(r"(\D*)(\d+(?:\.\d+)?)?", text)]


def _mixed_revision_counts(keys: list[_ColumnKey]) -> dict[str, int]:
    """Return the number of revisions of each algorithm that has more than one."""
    revisions_of = defaultdict(set)
    for key in keys:
        revisions_of[algorithm_of(key.variant)].add(key.revision)
    return {algorithm: len(revisions) for algorithm, revisions in sorted(revisions_of.items()) if len(revisions) > 1}


def _headings(keys: list[_ColumnKey], revision_counts: dict[str, int]) -> list[Heading]:
    """Name each column, adding its revision and its budget only where they tell columns apart."""
    has_several_budgets = len({key.budget for key in keys}) > 1
    occurrences = Counter[tuple[str, str]]()
    headings = []
    for key in keys:
        name = key.variant
        if algorithm_of(key.variant) in revision_counts:
            name = f"{name}#{key.revision}"
        # The same name can stand for different parameters if the algorithm's defaults changed between sweeps.
        occurrences[name, key.budget] += 1
        if occurrences[name, key.budget] > 1:
            name = f"{name} (other defaults, {occurrences[name, key.budget]})"
        label = f"{name} @ {key.budget}" if has_several_budgets else name
        headings.append(Heading(label, name, key.budget))
    return headings


def _latest_revisions(runs: pa.Table, keys: list[_ColumnKey], key_of_run: np.ndarray) -> dict[str, str]:
    """Return the revision of each algorithm's most recent run."""
    finished_at = runs["finished_at"].cast(pa.int64()).fill_null(0).to_numpy()
    last_finished_at = np.zeros(len(keys), np.int64)
    np.maximum.at(last_finished_at, key_of_run, finished_at)
    oldest_first = [keys[index] for index in np.argsort(last_finished_at)]
    return {algorithm_of(key.variant): key.revision for key in oldest_first}


def apply_labels(scores: Scores, labels: Mapping[str, str]) -> None:
    """Rename columns, and add a note that explains the new names. ``labels`` maps each label to its variant."""
    variants = list(dict.fromkeys(column.variant for column in scores.columns))
    for variant in labels.values():
        if variant not in variants:
            raise unknown_name_error("variant to label", variant, variants)
    label_of = {variant: label for label, variant in labels.items()}
    if len(label_of) < len(labels) or not all(label.strip() for label in labels):
        raise InputError("a variant can have only one label, and a label cannot be empty")

    for column in scores.columns:
        budget_suffix = column.label.removeprefix(column.variant)
        column.label = label_of.get(column.variant, column.variant) + budget_suffix
    for label, count in Counter(column.label for column in scores.columns).items():
        if count > 1:
            raise InputError(f"two columns would be called {label}: choose another label")
    if labels:
        meanings = "; ".join(f"{label} is {variant}" for label, variant in labels.items())
        scores.notes.append(f"Labels: {meanings}.")

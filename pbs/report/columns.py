"""Which runs make a column of a table, and what it is called."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pbs.errors import InputError, unknown
from pbs.report.scores import Scores
from pbs.store.schema import FIRST_REVISION


class Coded(NamedTuple):
    """A column of few distinct texts."""

    codes: np.ndarray
    texts: list

    @classmethod
    def of(cls, table: pa.Table, name: str, null: str | None = None) -> "Coded":
        """``null`` is the text that a missing value stands for."""
        array = table[name].combine_chunks()
        texts = array.dictionary.to_pylist()
        if array.null_count and null not in texts:
            texts.append(null)
        indices = array.indices.fill_null(texts.index(null)) if array.null_count else array.indices
        return cls(indices.to_numpy(), texts)

    def at(self, rows: np.ndarray) -> list:
        return [self.texts[code] for code in self.codes[rows]]

    def among(self, texts: Sequence[str]) -> np.ndarray:
        return np.isin(self.codes, [self.texts.index(text) for text in texts])


class Heading(NamedTuple):
    label: str
    variant: str
    budget: str


def algorithm_of(variant: str) -> str:
    return variant.split(":")[0]


def variants_named(entry: str, variants: Sequence[str]) -> list[str]:
    """The name itself, or else all variants of the algorithm of that name."""
    return [entry] if entry in variants else [variant for variant in variants if variant.startswith(f"{entry}:")]


def name_and_revision(entry: str, variants: Sequence[str]) -> tuple[str, str]:
    """An entry may end in ``#REVISION``, unless the ``#`` is part of a variant's name."""
    if entry in variants:
        return entry, ""
    name, _, revision = entry.partition("#")
    return name, revision


def chosen(table: pa.Table, algos: Sequence[str], budget: str | None) -> np.ndarray:
    """A mask of the runs. An entry of ``algos`` may end in ``#REVISION``."""
    variants = Coded.of(table, "variant")
    revisions = Coded.of(table, "revision", FIRST_REVISION)
    keep = np.full(len(table), not algos)
    for entry in algos:
        name, revision = name_and_revision(entry, variants.texts)
        if not variants_named(name, variants.texts):
            raise unknown("variant", name, sorted(variants.texts))
        own = variants.among(variants_named(name, variants.texts))
        if revision:
            known = sorted(set(revisions.at(np.flatnonzero(own))))
            if revision not in known:
                raise unknown(f"revision of {name}", revision, known)
            own &= revisions.among([revision])
        keep |= own
    if budget:
        budgets = Coded.of(table, "budget")
        if budget not in budgets.texts:
            raise unknown("budget", budget, sorted(budgets.texts))
        keep &= budgets.among([budget])
    return keep


def settings_of(table: pa.Table) -> np.ndarray:
    """A number for each run, which those of one algorithm and the same parameters share."""
    variants, params = Coded.of(table, "variant"), Coded.of(table, "params")
    algorithms = [algorithm_of(text) for text in variants.texts]
    _, algorithm_codes = np.unique(algorithms, return_inverse=True)
    return algorithm_codes[variants.codes] * len(params.texts) + params.codes


def columns_of(table: pa.Table, algos: Sequence[str]) -> tuple[list[Heading], np.ndarray, list[str]]:
    """The headings, each run's column, and notes. A run's label may vary; its parameters decide."""
    variants, params, budgets = (Coded.of(table, name) for name in ("variant", "params", "budget"))
    revisions = Coded.of(table, "revision", FIRST_REVISION)
    key = settings_of(table)
    for part in (budgets, revisions):
        key = key * len(part.texts) + part.codes
    _, rows, column = np.unique(key, return_index=True, return_inverse=True)
    found = list(zip(variants.at(rows), revisions.at(rows), budgets.at(rows), params.at(rows), strict=True))

    def place(at: int) -> tuple:
        variant, revision, budget, values = found[at]
        asked = [rank for rank, entry in enumerate(algos) if entry in (variant, f"{variant}#{revision}")]
        return min(asked, default=len(algos)), _natural(f"{variant} {budget}"), _natural(revision), values

    order = sorted(range(len(found)), key=place)
    several = _with_several_revisions(found)
    has_budgets = len({budget for _, _, budget, _ in found}) > 1
    headings, seen = [], Counter[tuple[str, str]]()
    for variant, revision, budget, _ in (found[at] for at in order):
        name = f"{variant}#{revision}" if algorithm_of(variant) in several else variant
        seen[name, budget] += 1
        if seen[name, budget] > 1:
            name = f"{name} (other defaults, {seen[name, budget]})"
        headings.append(Heading(f"{name} @ {budget}" if has_budgets else name, name, budget))

    ended = np.zeros(len(found), np.int64)
    np.maximum.at(ended, column, table["finished_at"].cast(pa.int64()).fill_null(0).to_numpy())
    latest = {algorithm_of(found[at][0]): found[at][1] for at in np.argsort(ended)}
    notes = [
        f"{name} has runs of {count} revisions, which are kept apart. The last to run was #{latest[name]}."
        for name, count in several.items()
    ]
    return headings, np.argsort(order)[column], notes


def _with_several_revisions(found: list[tuple]) -> dict[str, int]:
    revisions = defaultdict(set)
    for variant, revision, *_ in found:
        revisions[algorithm_of(variant)].add(revision)
    return {algorithm: len(own) for algorithm, own in sorted(revisions.items()) if len(own) > 1}


def _natural(text: str) -> list[tuple[str, float]]:
    """Sorts it_lim=250 before it_lim=1000."""
    return [(word, float(digits or 0)) for word, digits in re.findall(r"(\D*)(\d+(?:\.\d+)?)?", text)]


def relabel(scores: Scores, labels: Mapping[str, str]) -> None:
    """``labels`` has the variant of each label. The notes keep what each stands for."""
    variants = list(dict.fromkeys(column.variant for column in scores.columns))
    for variant in labels.values():
        if variant not in variants:
            raise unknown("variant to label", variant, variants)
    label_of = {variant: label for label, variant in labels.items()}
    if len(label_of) < len(labels) or not all(label.strip() for label in labels):
        raise InputError("a variant takes one label, and a label cannot be empty")
    for column in scores.columns:
        column.label = label_of.get(column.variant, column.variant) + column.label.removeprefix(column.variant)
    for label, count in Counter(column.label for column in scores.columns).items():
        if count > 1:
            raise InputError(f"two columns would be called {label}: choose another label")
    if labels:
        scores.notes.append(f"Labels: {'; '.join(f'{label} is {variant}' for label, variant in labels.items())}.")

"""Add published costs to a study's scores.

There are two kinds of file. The dissertation's ``results.json`` adds a column per published algorithm and supplies the
reference costs. A table of best known costs fills ``Scores.best_known``. In both cases an instance is recognised by
its content where that is known, so a renamed file gets its published costs and an edited file does not.
"""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.model.instance import FACTORS
from pbs.report.scores import BestKnown, Column, Scores
from pbs.suites.best_known import read_best_known
from pbs.suites.fetch import published_file
from pbs.suites.public_instances import SUITES_WITH_COSTS, InstanceKey, PublicInstances
from pbs.suites.published import PublishedCosts, read_published
from pbs.text import count_of, short_list

# The name of a Chiang instance states its families, machines, jobs per family, capacity, alpha and beta.
_CHIANG_NAME = re.compile(r"F(\d+)-M(\d+)-JF(\d+)-B(\d+)-([\d.]+)-([\d.]+)-")
_PUBLISHED_BUDGET = "0.1 s/job"  # The time limit of the dissertation's runs.
_PUBLISHED_RUNS_PER_INSTANCE = 10  # The dissertation reports the best, mean and worst of this many runs.


def costs_file(source: str) -> Path:
    """Return the file of costs that ``source`` stands for. It is either a path or the name of a fetched suite."""
    if source not in SUITES_WITH_COSTS:
        return Path(source)
    path = published_file(source)
    if not path.exists():
        raise InputError(f"the published costs of {source} have not been downloaded yet: run pbs fetch {source}")
    return path


def _is_best_known_table(path: Path) -> bool:
    """Return whether the file is a table of best known costs, as opposed to the dissertation's results.json."""
    return path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".parquet")


def require_readable_costs(source: str | None) -> None:
    """Raise ``InputError`` if ``source`` names costs that cannot be read, so that a sweep can fail before it starts."""
    if source is None or source == "none":
        return
    path = costs_file(source)
    if _is_best_known_table(path):
        read_best_known(path)
    else:
        read_published(path)


def add_costs(scores: Scores, source: str | None) -> None:
    """Add the costs of ``source``, which is a file, a suite's name or ``"none"``.

    Without a source, the instances that belong to a fetched suite get the costs of that suite.
    """
    if source is None:
        for suite in SUITES_WITH_COSTS:
            _add_suite_costs_by_default(scores, suite)
    elif source != "none":
        path = costs_file(source)
        if _is_best_known_table(path):
            add_best_known(scores, path)
        else:
            add_published(scores, read_published(path))


def _may_include_suite(scores: Scores, suite: str) -> bool:
    """Return whether any instance is of the suite's kind: a shop for ``osp``, and a plain instance otherwise."""
    suite_has_shops = suite == "osp"
    return bool((scores.is_shop == suite_has_shops).any())


def _add_suite_costs_by_default(scores: Scores, suite: str) -> None:
    """Add a suite's costs if all instances belong to it. Otherwise drop no instance, and explain in a note."""
    if not _may_include_suite(scores, suite):
        return
    contents = PublicInstances([suite])
    keys = [contents.key_of(content_hash) for content_hash in scores.hashes]
    is_public = np.array([key is not None for key in keys])
    if not published_file(suite).exists():
        if is_public.any():
            scores.notes.append(f"Run pbs fetch {suite} to compare with the published costs.")
        return
    if is_public.all():
        add_costs(scores, suite)
        return

    edited = [name for name, key in zip(scores.names, keys, strict=True) if not key and contents.has_name(name)]
    if edited:
        scores.notes.append(_edited_instances_note(edited))
    if not is_public.any():
        return
    scores.notes.append(
        f"Published costs are not shown, because {suite} includes only {is_public.sum()} of these instances: "
        f"use {argument('published', suite)} to compare on those."
    )
    if suite == "chiang":
        # An instance's reference must not depend on which other instances are in the report.
        twd_costs = read_published(published_file(suite)).twd
        for index, key in enumerate(keys):
            if key and key.name in twd_costs:
                scores.reference[index] = twd_costs[key.name]
                scores.has_published_reference[index] = True


def _edited_instances_note(names: list[str]) -> str:
    return f"These instances differ from the published instances of the same name: {short_list(sorted(names))}."


def _keep_listed_instances(
    scores: Scores, is_listed: Callable[[InstanceKey], bool], may_match_by_name: np.ndarray, cost_description: str
) -> list[InstanceKey]:
    """Drop the instances that a file of costs lacks, and return the file's key for each remaining instance.

    An instance is matched by its content. It is matched by its name only if ``may_match_by_name`` allows that and pbs
    knows no public instance of that name.
    """
    contents = PublicInstances([suite for suite in SUITES_WITH_COSTS if _may_include_suite(scores, suite)])
    keys: list[InstanceKey | None] = []
    edited = []
    matched_by_name = 0
    for index, (name, use_case) in enumerate(zip(scores.names, scores.use_cases(), strict=True)):
        name_key = InstanceKey(name, use_case)
        content_key = contents.key_of(scores.hashes[index])
        if content_key and is_listed(content_key):
            keys.append(content_key)
        elif not is_listed(name_key):
            keys.append(None)
        elif may_match_by_name[index] and not contents.has_name(name):
            keys.append(name_key)
            matched_by_name += 1
        else:
            keys.append(None)
            edited.append(name)

    is_matched = np.array([key is not None for key in keys])
    edited_remark = f" {_edited_instances_note(edited)}" if edited else ""
    if not is_matched.any():
        raise InputError(
            f"none of these instances has {cost_description}: leave out {argument('published')}.{edited_remark}"
        )
    if not is_matched.all():
        dropped = count_of(int((~is_matched).sum()), "instance")
        scores.notes.append(f"Left out: {dropped} without {cost_description}.{edited_remark}")
        scores.keep_instances(is_matched)
    if matched_by_name:
        scores.notes.append(
            f"Matched by name alone: {count_of(matched_by_name, 'instance')} whose published content pbs does not "
            "know. Once a suite is fetched, its instances are matched by content."
        )
    return [key for key in keys if key]


def _factors_from_names(names: list[str]) -> dict[str, np.ndarray]:
    """Return the factor levels that Chiang-style names state, with NaN for any other name."""
    values = np.full((len(names), _CHIANG_NAME.groups), np.nan)
    for index, name in enumerate(names):
        if match := _CHIANG_NAME.search(name):
            values[index] = [float(part) for part in match.groups()]
    families, machines, jobs_per_family, capacity, alpha, beta = values.T
    jobs = families * jobs_per_family
    return dict(zip(FACTORS, (families, machines, capacity, jobs, alpha, beta), strict=True))


def add_published(scores: Scores, published: PublishedCosts) -> None:
    """Add the dissertation's algorithms as columns, and drop the instances that have no published costs."""
    stated = _factors_from_names(scores.names)
    agrees_with_name = ~scores.is_shop
    for factor in ("machines", "capacity", "jobs"):
        agrees_with_name &= np.isnan(stated[factor]) | (stated[factor] == scores.factors[factor])
    keys = _keep_listed_instances(scores, lambda key: published.has(key.name), agrees_with_name, "published costs")
    _add_published_columns(scores, published, [key.name for key in keys])


def _add_published_columns(scores: Scores, published: PublishedCosts, names: list[str]) -> None:
    """Add a column per published algorithm, and make the published TWD cost the reference."""
    scores.reference = np.array([published.twd[name] for name in names])
    scores.has_published_reference[:] = True
    for algorithm, costs in published.costs.items():
        best, mean, worst = np.array([costs[name] for name in names]).T
        label = f"published {algorithm}"
        run_counts = np.full(len(names), _PUBLISHED_RUNS_PER_INSTANCE)
        scores.columns.append(Column(label, label, _PUBLISHED_BUDGET, best, mean, worst, run_counts))


def published_scores(published: PublishedCosts) -> Scores:
    """Return scores that hold only the published costs, without any stored runs."""
    names = sorted(filter(published.has, published.twd))
    if not names:
        raise InputError("this file of published costs has no instance with the costs of every algorithm")
    count = len(names)
    scores = Scores(
        names=names,
        hashes=names,
        factors=_factors_from_names(names),
        reference=np.full(count, np.nan),
        has_published_reference=np.ones(count, bool),
        bound=np.full(count, np.nan),
        is_shop=np.zeros(count, bool),
    )
    _add_published_columns(scores, published, names)
    return scores


def add_best_known(scores: Scores, path: Path) -> None:
    """Add the costs in a table of best known costs, and drop the instances that it does not list."""
    records, source = read_best_known(path)

    # A record without a use case applies to every use case of that name.
    def is_listed(key: InstanceKey) -> bool:
        return key in records or (key.name, None) in records

    may_match_by_name = np.ones(len(scores.names), bool)
    keys = _keep_listed_instances(scores, is_listed, may_match_by_name, f"a best known cost in {path.name}")
    matched_records = [records.get(key) or records[key.name, None] for key in keys]
    costs, annealing_means = np.array(matched_records, float).T
    scores.best_known = BestKnown(costs, annealing_means, source)

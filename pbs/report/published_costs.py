"""Published costs beside a study's. They belong to an instance's content, whatever its file is called."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.model.instance import FACTORS
from pbs.report.scores import BestKnown, Column, Scores
from pbs.suites.best_known import read_best_known
from pbs.suites.contents import SUITES, Contents, Key
from pbs.suites.fetch import published_file
from pbs.suites.published import Published, read_published
from pbs.text import count_of, some

_NAME = re.compile(r"F(\d+)-M(\d+)-JF(\d+)-B(\d+)-([\d.]+)-([\d.]+)-")


def costs_file(name: str) -> Path:
    """From a path, or a suite's name."""
    if name in SUITES and not published_file(name).exists():
        raise InputError(f"the published costs of {name} are not here yet: run pbs fetch {name}")
    return published_file(name) if name in SUITES else Path(name)


def _is_cost_table(path: Path) -> bool:
    """Otherwise it is the dissertation's results.json."""
    return path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".parquet")


def require_readable(name: str | None) -> None:
    if name not in (None, "none"):
        path = costs_file(str(name))
        read_best_known(path) if _is_cost_table(path) else read_published(path)


def add_costs(scores: Scores, name: str | None) -> None:
    """``name`` is a file, a suite or ``none``. Without it, instances of a fetched suite get that suite's."""
    if name is None:
        for suite in SUITES:
            _add_unasked(scores, suite)
    elif name != "none":
        path = costs_file(name)
        add_best_known(scores, path) if _is_cost_table(path) else add_published(scores, read_published(path))


def _add_unasked(scores: Scores, suite: str) -> None:
    """An instance's reference follows from its own content, and never from the other instances."""
    if not (scores.is_shop == (suite == "osp")).any():
        return
    contents = Contents([suite])
    keys = [contents.key_of(content) for content in scores.hashes]
    is_public = np.array([key is not None for key in keys])
    edited = [name for name, key in zip(scores.names, keys, strict=True) if not key and contents.has_name(name)]
    if not published_file(suite).exists():
        if is_public.any():
            scores.notes.append(f"Run pbs fetch {suite} to compare with the published costs.")
        return
    if is_public.all():
        add_costs(scores, suite)
        return
    if edited:
        scores.notes.append(f"Not the published instance of that name, by content: {some(sorted(edited))}.")
    if not is_public.any():
        return
    scores.notes.append(
        f"Published costs are not shown, since only {is_public.sum()} of these instances are of {suite}: "
        f"{argument('published', suite)} shows those."
    )
    if suite == "chiang":
        twd = read_published(published_file(suite)).twd
        for at, key in enumerate(keys):
            if key and key.name in twd:
                scores.reference[at] = twd[key.name]
                scores.has_published_reference[at] = True


def _keep_listed(scores: Scores, is_listed: Callable[[Key], bool], may_go_by_name: np.ndarray, what: str) -> list[Key]:
    """Keep the instances that a file of costs has, and return what it calls each."""
    contents = Contents([suite for suite in SUITES if (scores.is_shop == (suite == "osp")).any()])
    keys: list[Key | None] = []
    edited, by_name = [], 0
    for at, (name, case) in enumerate(zip(scores.names, scores.use_cases(), strict=True)):
        own = Key(name, case)
        public = contents.key_of(scores.hashes[at])
        if public and is_listed(public):
            keys.append(public)
        elif is_listed(own) and may_go_by_name[at] and not contents.has_name(name):
            keys.append(own)
            by_name += 1
        else:
            keys.append(None)
            edited += [name] * is_listed(own)
    known = np.array([key is not None for key in keys])
    differ = f" By content, these are not the published instances of their names: {some(sorted(edited))}." * bool(
        edited
    )
    if not known.any():
        raise InputError(f"none of these instances has {what}: leave out {argument('published')}.{differ}")
    if not known.all():
        scores.notes.append(f"Left out: {count_of(int((~known).sum()), 'instance')} without {what}.{differ}")
        scores.keep(known)
    if by_name:
        scores.notes.append(
            f"Matched by name alone: {count_of(by_name, 'instance')}, whose published content pbs does not know. "
            "It knows that of a fetched suite."
        )
    return [key for key in keys if key]


def _factors_of(names: list[str]) -> dict[str, np.ndarray]:
    found = [_NAME.search(name) for name in names]
    values = np.array([[float(part) for part in match.groups()] if match else [np.nan] * 6 for match in found])
    families, machines, each, capacity, alpha, beta = values.T
    return dict(zip(FACTORS, (families, machines, capacity, families * each, alpha, beta), strict=True))


def add_published(scores: Scores, published: Published) -> None:
    """Keep the instances that have published costs, and divide by the published TWD cost."""
    named = _factors_of(scores.names)
    fits_its_name = ~scores.is_shop
    for factor in ("machines", "capacity", "jobs"):
        fits_its_name &= np.isnan(named[factor]) | (named[factor] == scores.factors[factor])
    keys = _keep_listed(scores, lambda key: published.has(key.name), fits_its_name, "published costs")
    _add_columns(scores, published, [key.name for key in keys])


def _add_columns(scores: Scores, published: Published, names: list[str]) -> None:
    scores.reference = np.array([published.twd[name] for name in names])
    scores.has_published_reference[:] = True
    for algorithm, costs in published.costs.items():
        best, mean, worst = np.array([costs[name] for name in names]).T
        label = f"published {algorithm}"
        scores.columns.append(Column(label, label, "0.1 s/job", best, mean, worst, np.full(len(best), 10)))


def published_scores(published: Published) -> Scores:
    """The published costs alone."""
    names = sorted(filter(published.has, published.twd))
    if not names:
        raise InputError("this file of published costs has no instance with the costs of every algorithm")
    count = len(names)
    scores = Scores(
        names=names,
        hashes=names,
        factors=_factors_of(names),
        reference=np.full(count, np.nan),
        has_published_reference=np.ones(count, bool),
        bound=np.full(count, np.nan),
        is_shop=np.zeros(count, bool),
    )
    _add_columns(scores, published, names)
    return scores


def add_best_known(scores: Scores, path: Path) -> None:
    """Keep the instances that the file has."""
    records, what = read_best_known(path)

    def is_listed(key: Key) -> bool:
        return key in records or (key.name, None) in records

    keys = _keep_listed(scores, is_listed, np.ones(len(scores.names), bool), f"a best known cost in {path.name}")
    best, annealing = np.array([records.get(key) or records[key.name, None] for key in keys], float).T
    scores.best_known = BestKnown(best, annealing, what)

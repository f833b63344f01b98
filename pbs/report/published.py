"""Published costs as columns of a study."""

import re

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.model.instance import FACTORS
from pbs.report.study import Column, Study
from pbs.suites.published import Published

_NAME = re.compile(r"F(\d+)-M(\d+)-JF(\d+)-B(\d+)-([\d.]+)-([\d.]+)-")


def _factors_of(names: list[str]) -> dict[str, np.ndarray]:
    found = [_NAME.search(name) for name in names]
    values = np.array([[float(part) for part in match.groups()] if match else [np.nan] * 6 for match in found])
    families, machines, each, capacity, alpha, beta = values.T
    return dict(zip(FACTORS, (families, machines, capacity, families * each, alpha, beta), strict=True))


def add_published(study: Study, published: Published) -> None:
    """Keep the instances that have published costs, and divide by the published TWD cost."""
    known = np.array([all(name in costs for costs in published.costs.values()) for name in study.names])
    named = _factors_of(study.names)
    for factor in ("machines", "capacity", "jobs"):  # other machines or capacity make another instance of the same name
        known &= np.isnan(named[factor]) | (named[factor] == study.factors[factor])
    if study.is_shop is not None:  # and so do a shop's rules
        known &= ~study.is_shop
    if not known.any():
        raise InputError(f"none of these instances has published costs: leave out {argument('published')}")
    if not known.all():
        study.notes.append(f"Left out: {(~known).sum()} instances without published costs.")
        study.keep(known)
    study.reference = np.array([published.twd[name] for name in study.names])
    study.reference_name = "the published TWD cost (twd_bilyk_cost)"
    for algorithm, costs in published.costs.items():
        best, mean, worst = np.array([costs[name] for name in study.names]).T
        study.columns.append(Column(f"published {algorithm}", "0.1 s/job", best, mean, worst, np.full(len(best), 10)))


def published_study(published: Published) -> Study:
    names = sorted(published.twd)
    study = Study(names, _factors_of(names), np.ones(len(names)), "", [], np.full(len(names), np.nan))
    add_published(study, published)
    return study

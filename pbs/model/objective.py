"""The terms of the objective. The checker and the kernels have formulas of their own, to stay independent."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pbs.errors import InputError, unknown_name_error
from pbs.model.limits import MAX_VALUE

TERMS = ("tardiness", "late_jobs", "flow_time", "makespan", "run_time", "batches", "setup_cost")
PLAIN = {"tardiness": 1.0}  # the default objective: total weighted tardiness
ON_TIME = 1e-9  # a job that is late by no more than this is not shown as late, since that is a rounding error


def tardiness(end: ArrayLike, due: ArrayLike) -> np.ndarray:
    """Return the tardiness max(0, end - due), for one job or many."""
    return np.maximum(0.0, np.subtract(end, due))


def weighted_tardiness(jobs: np.ndarray, end: ArrayLike) -> np.ndarray:
    """Return weight times tardiness, for job records that have a ``weight`` and a ``due`` date."""
    return jobs["weight"] * tardiness(end, jobs["due"])


def objective_of(given: Mapping[str, Any] | str | None) -> dict[str, float]:
    """Return the factor of each term in use, from a mapping or from text such as ``tardiness,setup_cost=0.1``."""
    if given is None:
        return dict(PLAIN)
    if isinstance(given, str):
        given = _parse(given)
    if not isinstance(given, Mapping):
        raise InputError(f"the objective must map terms to factors, not {given!r}")
    for term, factor in given.items():
        if term not in TERMS:
            raise unknown_name_error("objective term", term, TERMS)
        if not isinstance(factor, Real) or not 0 <= float(factor) <= MAX_VALUE:
            raise InputError(f"the factor of {term} must be a number from 0 to {MAX_VALUE:g}, not {factor!r}")
    objective = {term: float(given[term]) for term in TERMS if given.get(term)}
    if not objective:
        raise InputError(f"the objective needs a term with a factor above 0: {', '.join(TERMS)}")
    return objective


def _parse(text: str) -> dict[str, Any]:
    factors: dict[str, Any] = {}
    for entry in filter(str.strip, text.split(",")):
        term, equals, factor = (part.strip() for part in entry.partition("="))
        if term in factors:
            raise InputError(f"the objective has {term} twice")
        try:
            factors[term] = float(factor) if equals else 1.0
        except ValueError:
            factors[term] = factor  # objective_of refuses it, and names the term
    return factors


def uses_due_dates(objective: Mapping[str, float]) -> bool:
    return "tardiness" in objective or "late_jobs" in objective


def show_objective(objective: Mapping[str, float]) -> str:
    """Format an objective as the text that ``objective_of`` reads."""
    return ",".join(f"{term}={factor:.15g}" for term, factor in objective.items())

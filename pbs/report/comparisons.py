"""Tables of costs: RPI (table 5.5), wins (table 5.6), certified gaps, and a ranking."""

from collections.abc import Callable, Sequence

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.report.study import Study
from pbs.report.table import Cell, Table, number, plain, ranked


def mean_of(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def basis(study: Study) -> list[str]:
    """What a comparison rests on, and where it is uneven."""
    notes = [f"Reference: {study.reference_name}. {len(study.names):,} instances."]
    if zero := int((study.reference <= 0).sum()):
        notes.append(f"Left out of every RPI: {zero} instances whose reference cost is 0.")
    if none := int(np.isnan(study.reference).sum()):
        notes.append(f"Left out of every RPI: {none} instances for which the rule finds no feasible schedule.")
    terms: dict[tuple[str, str], list[str]] = {}
    for column in study.columns:
        low, high = column.runs.min(), column.runs.max()
        terms.setdefault((column.budget, f"{low}" if low == high else f"{low} to {high}"), []).append(column.label)
    if len(terms) == 1:
        notes += [f"Budget: {budget}. Runs an instance: {runs}." for budget, runs in terms]
    else:
        kind = "budgets" if len({budget for budget, _ in terms}) > 1 else "numbers of runs"
        notes.append(f"The {kind} differ:")
        notes += [
            f"{', '.join(labels)}: {budget}; runs an instance: {runs}." for (budget, runs), labels in terms.items()
        ]
    return notes + study.notes


def _by_factor(
    study: Study, title: str, measures: Sequence[str], cells: Callable[[np.ndarray], list[list[Cell]]]
) -> Table:
    """``cells`` gives, for the instances of a mask, one list of cells for each measure."""
    header = [(column.label, measure) for column in study.columns for measure in measures]
    table = Table(title, plain("factor", "level", "instances") + header, notes=basis(study))
    for factor, level, mask in study.groups():
        by_column = zip(*cells(mask), strict=True)
        table.rows.append(
            [Cell(factor), Cell(level), number(mask.sum(), "d"), *(cell for own in by_column for cell in own)]
        )
    return table


def rpi(study: Study) -> list[Table]:
    measures = ("best", "mean", "worst")
    values = [[study.rpi(getattr(column, measure)) for column in study.columns] for measure in measures]

    def cells(mask: np.ndarray) -> list[list[Cell]]:
        return [ranked([mean_of(column[mask]) for column in measure]) for measure in values]

    return [_by_factor(study, "RPI in percent: higher is better", measures, cells)]


def _at_most(costs: np.ndarray, other: np.ndarray) -> np.ndarray:
    return costs <= other * (1 + 1e-9)


def wins(study: Study) -> list[Table]:
    measures = ("best", "mean")
    costs = [np.array([getattr(column, measure) for column in study.columns]) for measure in measures]
    won = [_at_most(measure, measure.min(axis=0)) for measure in costs]

    def cells(mask: np.ndarray) -> list[list[Cell]]:
        return [ranked(measure[:, mask].sum(axis=1), "d") for measure in won]

    return [_by_factor(study, "Instances won: ties count for each", measures, cells)]


def gaps(study: Study) -> list[Table]:
    bounded = ~np.isnan(study.bound)
    if not bounded.any():
        raise InputError(f"there are no lower bounds here: run the sweep again with {argument('bound')}")
    gap = [100 * np.maximum(0, column.mean - study.bound) / np.maximum(column.mean, 1e-300) for column in study.columns]
    proven = [_at_most(column.best, study.bound) for column in study.columns]

    def cells(mask: np.ndarray) -> list[list[Cell]]:
        return [
            ranked([mean_of(own[mask]) for own in gap], lowest=True),
            ranked([own[mask].sum() for own in proven], "d"),
        ]

    table = _by_factor(study, "Certified gap in percent, and instances proven optimal", ("gap", "optimal"), cells)
    table.notes[0] = (
        f"Gap: (mean cost - lower bound) / mean cost. {bounded.sum()} of {len(bounded)} instances have a bound."
    )
    return [table]


def summary(study: Study) -> list[Table]:
    names = (
        "rank",
        "variant",
        "budget",
        "runs",
        "best RPI",
        "mean RPI",
        "worst RPI",
        "mean cost",
        "seconds",
        "iterations/s",
    )
    table = Table("Ranking by mean RPI", plain(*names), notes=basis(study))
    order = sorted(
        study.columns, key=lambda column: (-np.nan_to_num(mean_of(study.rpi(column.mean))), column.mean.mean())
    )
    rpis = [
        ranked([mean_of(study.rpi(getattr(column, name))) for column in order]) for name in ("best", "mean", "worst")
    ]
    for rank, (column, *own) in enumerate(zip(order, *rpis, strict=True), 1):
        seconds = np.nan if column.seconds is None else column.seconds.mean()
        rate = np.nan if column.iterations is None else column.iterations.mean() / (seconds or np.nan)
        place = [number(rank, "d"), Cell(column.label), Cell(column.budget), number(column.runs.sum(), "d")]
        table.rows.append([*place, *own, number(column.mean.mean()), number(seconds, ".3g"), number(rate, ".0f")])
    return [table]

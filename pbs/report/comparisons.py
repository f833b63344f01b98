"""Tables of costs: RPI (table 5.5), wins (table 5.6), certified gaps, a ranking, and each instance."""

from collections.abc import Callable, Sequence

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.model.cost_comparison import is_at_most
from pbs.report.cautions import cautions
from pbs.report.report_table import Cell, Table, number, plain, ranked
from pbs.report.scores import Column, Scores
from pbs.text import count_of


def mean_of(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan


def basis(scores: Scores) -> list[str]:
    """What a comparison rests on, and where it is uneven."""
    notes = [f"Reference: {scores.reference_name()}. {count_of(len(scores.names), 'instance')}."]
    if zero := int((scores.reference <= 0).sum()):
        notes.append(f"Left out of every RPI: {count_of(int(zero), 'instance')} whose reference cost is 0.")
    if none := int(np.isnan(scores.reference).sum()):
        notes.append(
            f"Left out of every RPI: {count_of(int(none), 'instance')} for which the rule finds no feasible schedule."
        )
    terms: dict[tuple[str, str], list[str]] = {}
    for column in scores.columns:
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
    return notes + scores.notes + cautions(scores)


def _by_factor(
    scores: Scores, title: str, measures: Sequence[str], cells: Callable[[np.ndarray], list[list[Cell]]]
) -> Table:
    """``cells`` gives, for the instances of a mask, one list of cells for each measure."""
    header = [(column.label, measure) for column in scores.columns for measure in measures]
    table = Table(title, plain("factor", "level", "instances") + header, notes=basis(scores))
    for factor, level, mask in scores.groups():
        by_column = zip(*cells(mask), strict=True)
        table.rows.append(
            [Cell(factor), Cell(level), number(mask.sum(), "d"), *(cell for own in by_column for cell in own)]
        )
    return table


def rpi(scores: Scores) -> list[Table]:
    measures = ("best", "mean", "worst")
    values = [[scores.rpi(getattr(column, measure)) for column in scores.columns] for measure in measures]

    def cells(mask: np.ndarray) -> list[list[Cell]]:
        return [ranked([mean_of(column[mask]) for column in measure]) for measure in values]

    return [_by_factor(scores, "RPI in percent: higher is better", measures, cells)]


def wins(scores: Scores) -> list[Table]:
    measures = ("best", "mean")
    costs = [np.array([getattr(column, measure) for column in scores.columns]) for measure in measures]
    won = [is_at_most(measure, measure.min(axis=0)) for measure in costs]

    def cells(mask: np.ndarray) -> list[list[Cell]]:
        return [ranked(measure[:, mask].sum(axis=1), "d") for measure in won]

    return [_by_factor(scores, "Instances won: ties count for each", measures, cells)]


def gaps(scores: Scores) -> list[Table]:
    bounded = ~np.isnan(scores.bound)
    if not bounded.any():
        raise InputError(f"there are no lower bounds here: run the sweep again with {argument('bound')}")
    gap = [
        100 * np.maximum(0, column.mean - scores.bound) / np.maximum(column.mean, 1e-300) for column in scores.columns
    ]
    proven = [is_at_most(column.best, scores.bound) for column in scores.columns]

    def cells(mask: np.ndarray) -> list[list[Cell]]:
        return [
            ranked([mean_of(own[mask]) for own in gap], lowest=True),
            ranked([own[mask].sum() for own in proven], "d"),
        ]

    table = _by_factor(scores, "Certified gap in percent, and instances proven optimal", ("gap", "optimal"), cells)
    table.notes[0] = (
        f"Gap: (mean cost - lower bound) / mean cost. {bounded.sum()} of {len(bounded)} instances have a bound."
    )
    return [table]


def _standing(scores: Scores, column: Column) -> float:
    """Lower is better. It is rounded as the table shows it, so that equal figures share a rank."""
    mean = mean_of(scores.rpi(column.mean))
    return float(f"{column.mean.mean() if np.isnan(mean) else -mean:.2f}")


def summary(scores: Scores) -> list[Table]:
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
    table = Table("Ranking by mean RPI", plain(*names), notes=basis(scores))
    order = sorted(scores.columns, key=lambda column: (_standing(scores, column), column.mean.mean()))
    standings = [_standing(scores, column) for column in order]
    rpis = [
        ranked([mean_of(scores.rpi(getattr(column, name))) for column in order]) for name in ("best", "mean", "worst")
    ]
    for column, standing, *own in zip(order, standings, *rpis, strict=True):
        rank = standings.index(standing) + 1
        seconds = np.nan if column.seconds is None else column.seconds.mean()
        rate = np.nan if column.iterations is None else column.iterations.mean() / (seconds or np.nan)
        place = [number(rank, "d"), Cell(column.label), Cell(column.budget), number(column.runs.sum(), "d")]
        table.rows.append([*place, *own, number(column.mean.mean()), number(seconds, ".3g"), number(rate, ".0f")])
    return [table]


def instances(scores: Scores) -> list[Table]:
    header = [(column.label, measure) for column in scores.columns for measure in ("best", "mean", "RPI")]
    title = "Best and mean cost, and mean RPI in percent, by instance"
    table = Table(title, plain("instance", "reference") + header, notes=basis(scores))
    best, mean = (np.array([getattr(column, name) for column in scores.columns]) for name in ("best", "mean"))
    rpis = scores.rpi(mean)
    for name, at in sorted((name, at) for at, name in enumerate(scores.distinct_names())):
        measures = (ranked(best[:, at], lowest=True), ranked(mean[:, at], lowest=True), ranked(rpis[:, at]))
        cells = [cell for own in zip(*measures, strict=True) for cell in own]
        table.rows.append([Cell(name), number(scores.reference[at]), *cells])
    return [table]

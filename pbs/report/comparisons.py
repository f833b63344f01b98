"""The tables that compare the costs of variants: RPI, wins, certified gaps, the ranking, and the table by instance."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.model.cost_comparison import is_at_most
from pbs.report.report_table import Cell, Table, compared_cells, interleave, number_cell, ungrouped
from pbs.report.scores import Column, Scores
from pbs.report.table_notes import run_notes, standard_notes
from pbs.text import count_of

_MIN_DIVISOR = 1e-300  # Dividing by at least this gives a cost of 0 a gap of 0 instead of NaN.

# The table of best known costs needs a tighter tolerance than `is_at_most` has: its integer costs exceed 10**9, and a
# difference of 1 must still count.
_RECORD_TOLERANCE = 1e-12


def rpi_table(scores: Scores) -> list[Table]:
    """Tabulate the RPI of each variant's best, mean and worst cost by factor, as in the dissertation's table 5.5."""
    best = [scores.rpi(column.best) for column in scores.columns]
    mean = [scores.rpi(column.mean) for column in scores.columns]
    worst = [scores.rpi(column.worst) for column in scores.columns]

    def cells(mask: np.ndarray) -> list[Cell]:
        return interleave(_mean_cells(best, mask), _mean_cells(mean, mask), _mean_cells(worst, mask))

    header = _grouped_header(scores, ("best", "mean", "worst"))
    return [_table_by_factor(scores, "RPI in percent: higher is better", header, cells, standard_notes(scores))]


def wins_table(scores: Scores) -> list[Table]:
    """Count the instances on which each variant has the lowest best and mean cost, as in table 5.6."""
    best = np.array([column.best for column in scores.columns])
    mean = np.array([column.mean for column in scores.columns])
    wins_by_best = is_at_most(best, best.min(axis=0))
    wins_by_mean = is_at_most(mean, mean.min(axis=0))

    def cells(mask: np.ndarray) -> list[Cell]:
        return interleave(_count_cells(wins_by_best, mask), _count_cells(wins_by_mean, mask))

    title = "Instances won: a tie is a win for each tied variant"
    header = _grouped_header(scores, ("best", "mean"))
    return [_table_by_factor(scores, title, header, cells, standard_notes(scores))]


def gaps_table(scores: Scores) -> list[Table]:
    """Tabulate each variant's gap to the lower bounds by factor, and count the instances that it provably solved."""
    has_bound = ~np.isnan(scores.bound)
    if not has_bound.any():
        raise InputError(f"these runs have no lower bounds: run the sweep again with {argument('bound')}")
    best = np.array([column.best for column in scores.columns])
    mean = np.array([column.mean for column in scores.columns])
    gaps = 100 * np.maximum(0, mean - scores.bound) / np.maximum(mean, _MIN_DIVISOR)
    is_optimal = is_at_most(best, scores.bound)

    def cells(mask: np.ndarray) -> list[Cell]:
        return interleave(_mean_cells(gaps, mask, lower_is_better=True), _count_cells(is_optimal, mask))

    title = "Certified gap in percent, and instances proven optimal"
    header = _grouped_header(scores, ("gap", "optimal"))
    notes = standard_notes(scores)
    # A gap does not use the reference cost, so its definition replaces the note that names the reference.
    notes[0] = (
        f"Gap: (mean cost - lower bound) / mean cost. {has_bound.sum()} of {len(has_bound)} instances have a bound."
    )
    return [_table_by_factor(scores, title, header, cells, notes)]


def records_table(scores: Scores) -> list[Table]:
    """Compare each variant's mean cost with the best known cost, by number of jobs and by use case."""
    best_known = scores.best_known
    if best_known is None:
        raise InputError(f"this table needs a file of best known costs: give {argument('published')}")
    mean_by_label = {column.label: column.mean for column in scores.columns}
    if not np.isnan(best_known.annealing_mean).all():
        mean_by_label["published annealing"] = best_known.annealing_mean
    mean = np.array(list(mean_by_label.values()))
    gaps = 100 * (mean / np.where(best_known.cost > 0, best_known.cost, np.nan) - 1)
    is_met = mean <= best_known.cost * (1 + _RECORD_TOLERANCE)
    is_beaten = mean < best_known.cost * (1 - _RECORD_TOLERANCE)

    def cells(mask: np.ndarray) -> list[Cell]:
        gap_cells = _mean_cells(gaps, mask, lower_is_better=True)
        return interleave(gap_cells, _count_cells(is_met, mask), _count_cells(is_beaten, mask))

    title = "Gap to the best known cost, in percent"
    header = [(label, measure) for label in mean_by_label for measure in ("gap", "met", "under")]
    notes = [
        f"Best known: {best_known.source}. {count_of(len(scores.names), 'instance')}.",
        "All figures use the mean cost of the runs. "
        "Met: instances at or under the best known cost. Under: instances strictly under it.",
        *run_notes(scores),
    ]
    return [_table_by_factor(scores, title, header, cells, notes, only_factors=("jobs", "use_case", "overall"))]


def summary_table(scores: Scores) -> list[Table]:
    """Rank the variants by mean RPI, and show their costs and speeds."""
    header = ungrouped(
        "rank", "variant", "budget", "runs", "best RPI", "mean RPI", "worst RPI", "mean cost", "seconds", "iterations/s"
    )
    table = Table("Ranking by mean RPI", header, notes=standard_notes(scores))
    columns = sorted(scores.columns, key=lambda column: (_ranking_key(scores, column), column.mean.mean()))
    keys = [_ranking_key(scores, column) for column in columns]
    best_rpis = compared_cells([_mean_ignoring_nan(scores.rpi(column.best)) for column in columns])
    mean_rpis = compared_cells([_mean_ignoring_nan(scores.rpi(column.mean)) for column in columns])
    worst_rpis = compared_cells([_mean_ignoring_nan(scores.rpi(column.worst)) for column in columns])
    for index, column in enumerate(columns):
        rank = keys.index(keys[index]) + 1  # Tied variants share the rank of the first of them.
        seconds = np.nan if column.mean_seconds is None else column.mean_seconds.mean()
        iterations = np.nan if column.mean_iterations is None else column.mean_iterations.mean()
        iterations_per_second = iterations / seconds if seconds else np.nan
        table.rows.append(
            [
                number_cell(rank, "d"),
                Cell(column.label),
                Cell(column.budget),
                number_cell(column.run_counts.sum(), "d"),
                best_rpis[index],
                mean_rpis[index],
                worst_rpis[index],
                number_cell(column.mean.mean()),
                number_cell(seconds, ".3g"),
                number_cell(iterations_per_second, ".0f"),
            ]
        )
    return [table]


def _ranking_key(scores: Scores, column: Column) -> float:
    """Return the negated mean RPI, or the mean cost if no instance has an RPI. Lower is better.

    The value is rounded as the table shows it, so that variants with equal figures share a rank.
    """
    mean_rpi = _mean_ignoring_nan(scores.rpi(column.mean))
    key = column.mean.mean() if np.isnan(mean_rpi) else -mean_rpi
    return float(f"{key:.2f}")


def instances_table(scores: Scores) -> list[Table]:
    """List each instance with its reference cost, and each variant's best cost, mean cost and mean RPI."""
    title = "Best and mean cost, and mean RPI in percent, by instance"
    header = ungrouped("instance", "reference") + _grouped_header(scores, ("best", "mean", "RPI"))
    table = Table(title, header, notes=standard_notes(scores))
    best = np.array([column.best for column in scores.columns])
    mean = np.array([column.mean for column in scores.columns])
    rpis = scores.rpi(mean)
    names = scores.distinct_names()
    for instance in sorted(range(len(names)), key=lambda index: names[index]):
        cells = interleave(
            compared_cells(best[:, instance], lower_is_better=True),
            compared_cells(mean[:, instance], lower_is_better=True),
            compared_cells(rpis[:, instance]),
        )
        table.rows.append([Cell(names[instance]), number_cell(scores.reference[instance]), *cells])
    return [table]


def _table_by_factor(
    scores: Scores,
    title: str,
    header: list[tuple[str, str]],
    cells: Callable[[np.ndarray], list[Cell]],
    notes: list[str],
    only_factors: Collection[str] | None = None,
) -> Table:
    """Build a table with one row per factor level, and a last row for all instances.

    ``cells`` takes the mask of a row's instances, and returns the cells that go under ``header``.
    """
    table = Table(title, ungrouped("factor", "level", "instances") + header, notes=notes)
    for factor, level, mask in scores.factor_groups():
        if only_factors is None or factor in only_factors:
            table.rows.append([Cell(factor), Cell(level), number_cell(mask.sum(), "d"), *cells(mask)])
    return table


def _grouped_header(scores: Scores, measures: Sequence[str]) -> list[tuple[str, str]]:
    """Return header entries that put these measures under the label of each variant."""
    return [(column.label, measure) for column in scores.columns for measure in measures]


def _mean_cells(values: list[np.ndarray] | np.ndarray, mask: np.ndarray, lower_is_better: bool = False) -> list[Cell]:
    """Return a cell per row of ``values``, with the row's mean over the instances in the mask."""
    means = [_mean_ignoring_nan(row[mask]) for row in values]
    return compared_cells(means, lower_is_better=lower_is_better)


def _count_cells(flags: np.ndarray, mask: np.ndarray) -> list[Cell]:
    """Return a cell per row of ``flags``, with the number of instances in the mask for which the row is true."""
    return compared_cells(flags[:, mask].sum(axis=1), "d")


def _mean_ignoring_nan(values: np.ndarray) -> float:
    """Return the mean of the values that are not NaN. Unlike ``np.nanmean``, do not warn if there are none."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if len(known) else np.nan

"""Gaps to the best known costs, by size."""

import numpy as np

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.report.comparisons import basis, mean_of
from pbs.report.report_table import Cell, Table, number, plain, ranked
from pbs.report.scores import Scores
from pbs.text import count_of

_ROUNDING = 1e-12  # whole costs pass 10**9, and one more must still count


def records(scores: Scores) -> list[Table]:
    known = scores.best_known
    if known is None:
        raise InputError(f"this table needs a file of best known costs: give {argument('published')}")
    costs = {column.label: column.mean for column in scores.columns}
    if not np.isnan(known.annealing_mean).all():
        costs["published annealing"] = known.annealing_mean
    means = np.array(list(costs.values()))
    gaps = 100 * (means / np.where(known.cost > 0, known.cost, np.nan) - 1)
    met = means <= known.cost * (1 + _ROUNDING)
    beaten = means < known.cost * (1 - _ROUNDING)

    header = [(label, measure) for label in costs for measure in ("gap", "met", "under")]
    table = Table("Gap to the best known cost, in percent", plain("factor", "level", "instances") + header)
    for factor, level, mask in scores.groups():
        if factor in ("jobs", "use_case", "overall"):
            measures = (
                ranked([mean_of(own[mask]) for own in gaps], lowest=True),
                ranked(met[:, mask].sum(axis=1), "d"),
                ranked(beaten[:, mask].sum(axis=1), "d"),
            )
            cells = [cell for own in zip(*measures, strict=True) for cell in own]
            table.rows.append([Cell(factor), Cell(level), number(mask.sum(), "d"), *cells])
    table.notes = [
        f"Best known: {known.source}. {count_of(len(scores.names), 'instance')}.",
        "Of the mean run: its gap, and the instances on which it is at or under that cost (met), and under it.",
        *(note for note in basis(scores)[1:] if "RPI" not in note),
    ]
    return [table]

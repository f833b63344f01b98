"""The tables of ``pbs report``, by name."""

from collections.abc import Callable

import numpy as np

from pbs.errors import unknown
from pbs.report import comparisons, operator_tables
from pbs.report.records_table import records
from pbs.report.report_table import Table
from pbs.report.scores import Scores
from pbs.report.significance import significance

TABLES: dict[str, Callable[[Scores], list[Table]]] = {
    "rpi": comparisons.rpi,
    "wins": comparisons.wins,
    "summary": comparisons.summary,
    "instances": comparisons.instances,
    "gaps": comparisons.gaps,
    "records": records,
    "stats": significance,
    "operators": operator_tables.operators,
    "kappa": operator_tables.kappa,
}


def require_table(name: str | None) -> None:
    if name is not None and name not in TABLES:
        raise unknown("table", name, TABLES)


def tables_of(scores: Scores, name: str | None) -> list[Table]:
    return TABLES[name](scores) if name else _default_tables(scores)


def _default_tables(scores: Scores) -> list[Table]:
    """RPI, after the certified gaps if there are bounds, and the gaps to the best known costs if they are given."""
    gaps = [] if np.isnan(scores.bound).all() else comparisons.gaps(scores)
    return gaps + (records(scores) if scores.best_known else []) + comparisons.rpi(scores)

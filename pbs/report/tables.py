"""The tables of ``pbs report``, by name."""

from collections.abc import Callable

import numpy as np

from pbs.report import comparisons, operators
from pbs.report.records import records
from pbs.report.significance import significance
from pbs.report.study import Study
from pbs.report.table import Table

TABLES: dict[str, Callable[[Study], list[Table]]] = {
    "rpi": comparisons.rpi,
    "wins": comparisons.wins,
    "summary": comparisons.summary,
    "gaps": comparisons.gaps,
    "records": records,
    "stats": significance,
    "operators": operators.operators,
    "kappa": operators.kappa,
}


def default_tables(study: Study) -> list[Table]:
    """RPI, after the certified gaps if there are bounds, and the gaps to the best known costs if they are given."""
    gaps = [] if np.isnan(study.bound).all() else comparisons.gaps(study)
    return gaps + (records(study) if study.best_known else []) + comparisons.rpi(study)

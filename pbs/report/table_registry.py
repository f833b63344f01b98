"""The tables of ``pbs report``, by name.

To add a table:

1. Write a function that takes ``Scores`` (see ``scores.py``) and returns a list of ``Table`` (see ``report_table.py``).
   It goes into ``comparisons.py`` if it compares costs, as ``wins_table`` does, into ``operator_tables.py`` if it reads
   the runs' counters, and otherwise into a new module. If the runs lack the data for it, it raises ``InputError``.
2. Add it to ``TABLES`` below. That makes it available in every format, to ``pbs report``, ``Study.table`` and
   task files, and puts it on the HTML page.
3. Name it in the help of ``pbs report`` (``cli/report_command.py``), in the docstring of ``Study.table``
   (``api/study.py``) and in ``docs/reports.md``. A test checks all three.
"""

from collections.abc import Callable

import numpy as np

from pbs.errors import unknown_name_error
from pbs.report.comparisons import gaps_table, instances_table, records_table, rpi_table, summary_table, wins_table
from pbs.report.operator_tables import kappa_table, operator_tables
from pbs.report.report_table import Table
from pbs.report.scores import Scores
from pbs.report.significance import significance_tables

# The HTML page shows the tables in this order.
TABLES: dict[str, Callable[[Scores], list[Table]]] = {
    "summary": summary_table,
    "rpi": rpi_table,
    "records": records_table,
    "wins": wins_table,
    "gaps": gaps_table,
    "stats": significance_tables,
    "operators": operator_tables,
    "kappa": kappa_table,
    "instances": instances_table,
}


def require_table(name: str | None) -> None:
    """Raise ``InputError`` if a name is given and no table has it."""
    if name is not None and name not in TABLES:
        raise unknown_name_error("table", name, TABLES)


def build_tables(scores: Scores, name: str | None) -> list[Table]:
    """Build the table of this name, which may have several parts, or the default tables if there is no name."""
    return TABLES[name](scores) if name else _default_tables(scores)


def _default_tables(scores: Scores) -> list[Table]:
    """Return the RPI table, preceded by the gaps to the lower bounds and to the best known costs if there are any."""
    tables = []
    if not np.isnan(scores.bound).all():
        tables += gaps_table(scores)
    if scores.best_known:
        tables += records_table(scores)
    return tables + rpi_table(scores)

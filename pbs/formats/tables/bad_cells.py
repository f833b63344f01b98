"""Reporting all the bad cells of a column in one error."""

from collections.abc import Mapping

from pbs.errors import collect_problems
from pbs.formats.tables.raw_cells import spreadsheet_error_in
from pbs.formats.tables.table import Table
from pbs.text import short_list

MAX_BAD_CELLS = 20  # An error lists this many bad cells of a column, and counts the others.
_MAX_LISTED_ROWS = 10  # Cells with the same problem are reported together, with this many of their rows.
_AMBIGUOUS = " is ambiguous"


def raise_bad_cells(table: Table, field: str, bad_rows: Mapping[str, list[int]], asked: dict[str, str]) -> None:
    """Raise an error for the bad cells of a column, if there are any. ``bad_rows`` has the rows with each problem.

    ``asked`` has the message for each question about an ambiguity so far. A question is asked only once per table.
    """
    if not bad_rows:
        return
    merged = _merge_ambiguities(bad_rows)
    with collect_problems() as problems:
        for problem, rows in merged[:MAX_BAD_CELLS]:
            cell = table.cells[field][rows[0]]
            is_formula_error = cell != "" and spreadsheet_error_in(cell)
            where = table.cell(rows[0], field) if is_formula_error else table.where(rows[0], field)
            others = [str(table.numbers[row]) for row in rows[1:]]
            plural = "s" if len(others) > 1 else ""
            likewise = f" (likewise {table.row_word}{plural} {short_list(others, _MAX_LISTED_ROWS)})" if others else ""
            message = f"{where}: {field} {problem}{likewise}"
            if _AMBIGUOUS in problem:
                message = asked.setdefault(problem.rpartition("?")[2], message)
            problems.add(message)
        unlisted = sorted(row for _, rows in merged[MAX_BAD_CELLS:] for row in rows)
        if unlisted:
            numbers = short_list((str(table.numbers[row]) for row in unlisted), _MAX_LISTED_ROWS)
            problems.add(f"{table.source}: {field} also has bad cells in {table.row_word} {numbers}")


def _merge_ambiguities(bad_rows: Mapping[str, list[int]]) -> list[tuple[str, list[int]]]:
    """Return the problems and their rows. Ambiguous cells count as one problem, since one option settles them all."""
    ambiguous = [problem for problem in bad_rows if _AMBIGUOUS in problem]
    merged = {problem: rows for problem, rows in bad_rows.items() if _AMBIGUOUS not in problem}
    if ambiguous:
        merged[ambiguous[0]] = sorted(row for problem in ambiguous for row in bad_rows[problem])
    return sorted(merged.items(), key=lambda item: item[1][0])

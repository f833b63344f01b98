"""Tables of the counters: how often each operator succeeds (tables 5.2 and 5.3), and which look-ahead is best."""

from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.errors import InputError
from pbs.model.operators import IDLE_BANDS
from pbs.report.report_table import Cell, Table, number, plain
from pbs.report.scores import Scores

# Medeiros (2023), in percent: table 5.2 overall and by idle band, table 5.3, and section 5.1.
_PERTURBATIONS = {
    "batch_split": (5.01, 15.19, 4.22, 2.03, 0.73, 0.17, 0.03),
    "job_swap": (4.04, 14.96, 1.59, 0.54, 0.22, 0.17, 0.10),
    "batch_merge": (4.39, 14.67, 2.80, 1.12, 0.54, 0.15, 0.10),
    "batch_split_queiroga": (4.34, 14.51, 2.77, 1.01, 0.51, 0.12, 0.06),
    "batch_swap": (4.51, 14.12, 3.14, 1.73, 0.68, 0.38, 0.03),
    "job_insertion": (4.17, 14.10, 2.43, 1.16, 0.41, 0.03, 0.00),
    "batch_swap_fidelis": (4.39, 14.07, 3.16, 1.33, 0.52, 0.17, 0.16),
    "move_batch": (4.54, 13.64, 3.81, 1.79, 0.58, 0.18, 0.09),
    "batch_insertion": (4.21, 13.12, 3.12, 1.41, 0.58, 0.33, 0.10),
}
_NEIGHBOURHOODS = {
    "batch_insertion": 82.26,
    "job_swap": 81.82,
    "batch_swap": 75.20,
    "batch_swap_bilyk": 73.46,
    "job_insertion": 71.94,
    "job_insertion_bilyk": 67.45,
    "job_insertion_queiroga": 62.27,
    "batch_merge": 50.94,
    "batch_insertion_fidelis": 21.23,
}
_KAPPA_SHARE = 89.83


def _counters(scores: Scores) -> dict[str, Counter[str]]:
    """The sums over all runs, by column."""
    table = scores.details(["counters"])
    lists = table["counters"].combine_chunks()
    entries, owners = lists.flatten(), table["column"].take(pc.list_parent_indices(lists))
    flat = pa.table({"column": owners, "name": entries.field("name"), "count": entries.field("count")})
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for row in flat.group_by(["column", "name"]).aggregate([("count", "sum")]).sort_by("column").to_pylist():
        sums[scores.columns[row["column"]].label][row["name"]] = row["count_sum"]
    return sums


def _percent(part: float, whole: float) -> Cell:
    return number(100 * part / whole if whole else np.nan)


def _perturbations(label: str, counts: Counter[str]) -> Table:
    bands = [(band, source) for band in ("overall", *IDLE_BANDS) for source in ("ours", "publ.")]
    table = Table(
        f"Perturbations of {label}: iterations that improve the best, in percent", plain("operator", "tries") + bands
    )
    for name, published in _PERTURBATIONS.items():
        tries, successes = (
            [counts[f"perturbation/{name}/{band}/{what}"] for band in IDLE_BANDS] for what in ("tries", "successes")
        )
        ours = map(_percent, [sum(successes), *successes], [sum(tries), *tries])
        if sum(tries):
            pairs = [cell for pair in zip(ours, map(number, published), strict=True) for cell in pair]
            table.rows.append([Cell(name), number(sum(tries), "d"), *pairs])
    table.notes.append("Columns: iterations since the last improvement. Published: Medeiros (2023), table 5.2.")
    return table


def _neighbourhoods(label: str, counts: Counter[str]) -> Table:
    table = Table(
        f"Neighbourhoods of {label}: scans that improve, in percent",
        plain("operator", "scans", "successes", "ours", "published"),
    )
    for name, published in _NEIGHBOURHOODS.items():
        tries, successes = (counts[f"neighbourhood/{name}/{what}"] for what in ("tries", "successes"))
        if tries:
            table.rows.append(
                [Cell(name), number(tries, "d"), number(successes, "d"), _percent(successes, tries), number(published)]
            )
    table.notes.append("Published: Medeiros (2023), table 5.3.")
    return table


def operators(scores: Scores) -> list[Table]:
    tables = [
        make(label, counts) for label, counts in _counters(scores).items() for make in (_perturbations, _neighbourhoods)
    ]
    if not any(table.rows for table in tables):
        raise InputError("no run here counts its operators: sweep ils or pils, as pbs sweep perturbations does")
    return [table for table in tables if table.rows]


def kappa(scores: Scores) -> list[Table]:
    table = Table("Runs whose best look-ahead is 0.5 to 2.5, in percent", plain("variant", "runs", "ours", "published"))
    of_twd = {column.label for column in scores.columns if column.variant.startswith("twd")}
    for label, counts in _counters(scores).items():
        best = {float(name.split("/")[1]): count for name, count in counts.items() if name.startswith("best_kappa/")}
        if best and label in of_twd:
            inside, runs = sum(count for value, count in best.items() if 0.5 <= value <= 2.5), sum(best.values())
            table.rows.append([Cell(label), number(runs, "d"), _percent(inside, runs), number(_KAPPA_SHARE)])
    if not table.rows:
        raise InputError("this table needs runs of twd, as pbs sweep twd makes")
    table.notes.append("Of equal costs, the smallest look-ahead counts. Published: Medeiros (2023), for thres 15.")
    return [table]

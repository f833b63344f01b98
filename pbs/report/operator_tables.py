"""The tables made from the runs' counters: how often each operator succeeds, and which look-ahead is best.

Each table shows our figures beside those of the dissertation, Medeiros (2023).
"""

from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.errors import InputError
from pbs.model.operators import IDLE_BANDS
from pbs.report.report_table import Cell, Table, interleave, number_cell, ungrouped
from pbs.report.scores import Scores

# Table 5.2: the percentage of iterations that improve the best solution, overall and then for each of IDLE_BANDS.
_PUBLISHED_PERTURBATION_RATES = {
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

# Table 5.3: the percentage of scans of a neighbourhood that find an improvement.
_PUBLISHED_NEIGHBOURHOOD_RATES = {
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

# Section 5.1: the best look-ahead lies in this range in this percentage of cases.
_KAPPA_RANGE = (0.5, 2.5)
_PUBLISHED_PERCENT_IN_KAPPA_RANGE = 89.83


def operator_tables(scores: Scores) -> list[Table]:
    """Return a table of perturbations and one of neighbourhoods for each variant that counts them."""
    tables = []
    for label, counters in _counters_by_label(scores).items():
        tables.append(_perturbation_table(label, counters))
        tables.append(_neighbourhood_table(label, counters))
    tables = [table for table in tables if table.rows]
    if not tables:
        raise InputError(
            "none of these runs has operator counters: sweep ils or pils, for example with pbs sweep perturbations"
        )
    return tables


def _perturbation_table(label: str, counters: Counter[str]) -> Table:
    """Tabulate each perturbation's success rate, overall and by the iterations since the last improvement."""
    title = f"Perturbations of {label}: iterations that improve the best, in percent"
    band_header = [(band, source) for band in ("overall", *IDLE_BANDS) for source in ("ours", "publ.")]
    table = Table(title, ungrouped("operator", "tries") + band_header)
    for name, published_rates in _PUBLISHED_PERTURBATION_RATES.items():
        tries = [counters[f"perturbation/{name}/{band}/tries"] for band in IDLE_BANDS]
        successes = [counters[f"perturbation/{name}/{band}/successes"] for band in IDLE_BANDS]
        if not sum(tries):
            continue
        ours = [_percent_cell(sum(successes), sum(tries)), *map(_percent_cell, successes, tries)]
        published = [number_cell(rate) for rate in published_rates]
        table.rows.append([Cell(name), number_cell(sum(tries), "d"), *interleave(ours, published)])
    table.notes.append(
        "The columns are grouped by the number of iterations since the last improvement. "
        "Published: Medeiros (2023), table 5.2."
    )
    return table


def _neighbourhood_table(label: str, counters: Counter[str]) -> Table:
    """Tabulate how often a scan of each neighbourhood finds an improvement."""
    title = f"Neighbourhoods of {label}: scans that improve, in percent"
    table = Table(title, ungrouped("operator", "scans", "successes", "ours", "published"))
    for name, published_rate in _PUBLISHED_NEIGHBOURHOOD_RATES.items():
        scans = counters[f"neighbourhood/{name}/tries"]
        successes = counters[f"neighbourhood/{name}/successes"]
        if scans:
            counts = [number_cell(scans, "d"), number_cell(successes, "d")]
            table.rows.append([Cell(name), *counts, _percent_cell(successes, scans), number_cell(published_rate)])
    table.notes.append("Published: Medeiros (2023), table 5.3.")
    return table


def kappa_table(scores: Scores) -> list[Table]:
    """Tabulate how often the best look-ahead (kappa) of each ``twd`` variant lies in the published range."""
    low, high = _KAPPA_RANGE
    title = f"Runs whose best look-ahead is {low} to {high}, in percent"
    table = Table(title, ungrouped("variant", "runs", "ours", "published"))
    twd_labels = {column.label for column in scores.columns if column.variant.startswith("twd")}
    for label, counters in _counters_by_label(scores).items():
        runs_by_kappa = {
            float(name.split("/")[1]): count for name, count in counters.items() if name.startswith("best_kappa/")
        }
        if not runs_by_kappa or label not in twd_labels:
            continue
        run_count = sum(runs_by_kappa.values())
        in_range = sum(count for kappa, count in runs_by_kappa.items() if low <= kappa <= high)
        published = number_cell(_PUBLISHED_PERCENT_IN_KAPPA_RANGE)
        table.rows.append([Cell(label), number_cell(run_count, "d"), _percent_cell(in_range, run_count), published])
    if not table.rows:
        raise InputError("this table needs runs of twd: make some with pbs sweep twd")
    table.notes.append(
        "If several look-aheads give the same cost, the smallest counts. Published: Medeiros (2023), for thres 15."
    )
    return [table]


def _counters_by_label(scores: Scores) -> dict[str, Counter[str]]:
    """Sum each counter over the runs of each column, and return the sums by the column's label."""
    runs = scores.read_runs(["counters"])
    counter_lists = runs["counters"].combine_chunks()
    counters = counter_lists.flatten()
    column_indices = runs["column_index"].take(pc.list_parent_indices(counter_lists))
    flat = pa.table({"column_index": column_indices, "name": counters.field("name"), "count": counters.field("count")})
    totals = flat.group_by(["column_index", "name"]).aggregate([("count", "sum")])
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for row in totals.sort_by("column_index").to_pylist():
        label = scores.columns[row["column_index"]].label
        sums[label][row["name"]] = row["count_sum"]
    return sums


def _percent_cell(part: float, whole: float) -> Cell:
    return number_cell(100 * part / whole if whole else np.nan)

"""Write the best stored schedule of each instance to a file."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pbs.formats.files import make_folder
from pbs.formats.tables.write_table import write_table
from pbs.model.clock import Clock
from pbs.report.scores import SHORT_HASH_DIGITS, Scores
from pbs.text import safe_file_name

# A schedule must beat a published cost by more than this fraction, so that rounding alone makes no new record.
_MIN_RELATIVE_IMPROVEMENT = 1e-11


def export_best_schedules(scores: Scores, folder: Path) -> int:
    """Write one CSV file per instance, which ``pbs check`` can read, and return the number of files.

    If the scores include published or best known costs, write only the schedules that beat all of them.
    """
    runs = scores.read_runs(["cost", "schedule", "instance_hash", "time_origin", "time_unit"])
    instance_of_run = runs["instance_index"].to_numpy()
    costs = runs["cost"].to_numpy()
    by_instance_then_cost = np.lexsort((costs, instance_of_run))
    is_first_of_instance = np.diff(instance_of_run[by_instance_then_cost], prepend=-1) != 0
    best_rows = by_instance_then_cost[is_first_of_instance]
    costs_to_beat = _lowest_published_costs(scores)[instance_of_run[best_rows]]
    best_rows = best_rows[costs[best_rows] < costs_to_beat * (1 - _MIN_RELATIVE_IMPROVEMENT)]

    make_folder(folder)
    used_names: set[str] = set()  # These are in lower case, because some file systems ignore case.
    for row in best_rows.tolist():
        name = safe_file_name(scores.names[instance_of_run[row]])
        if name.lower() in used_names:
            content_hash = runs["instance_hash"][row].as_py()
            name = f"{name}-{content_hash[:SHORT_HASH_DIGITS]}"
        used_names.add(name.lower())
        _write_stored_schedule(runs, row, folder / f"{name}.schedule.csv")
    return len(best_rows)


def _lowest_published_costs(scores: Scores) -> np.ndarray:
    """Return the lowest published or best known cost of each instance, or infinity if there is none."""
    lowest = np.full(len(scores.names), np.inf)
    for column in scores.columns:
        if column.is_published:
            lowest = np.minimum(lowest, column.best)
    if scores.best_known:
        lowest = np.minimum(lowest, scores.best_known.cost)
    return lowest


def _write_stored_schedule(runs: pa.Table, row: int, path: Path) -> None:
    """Write the schedule of one run with a line per job. Its times are dates if the instance has dates."""
    origin = runs["time_origin"][row].as_py()
    unit = runs["time_unit"][row].as_py()
    convert_time: Any = Clock(datetime.fromisoformat(origin), unit).moment if origin else float
    lines = [
        (job, batch["machine"], number, convert_time(batch["start"]), convert_time(batch["end"]))
        for number, batch in enumerate(runs["schedule"][row].as_py(), 1)
        for job in batch["jobs"]
    ]
    write_table(path, ("job", "machine", "batch", "start", "end"), lines)

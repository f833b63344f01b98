"""Write out the best stored schedules."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from pbs.formats.files import make_folder
from pbs.formats.tables.write_table import write_table
from pbs.model.clock import Clock
from pbs.report.scores import Scores
from pbs.text import file_name


def export_best(scores: Scores, folder: Path) -> int:
    """One CSV file an instance, which ``pbs check`` reads. With published costs, only schedules that beat them all."""
    runs = scores.details(["cost", "schedule", "instance_hash", "time_origin", "time_unit"])
    to_beat = np.min(
        [np.full(len(scores.names), np.inf), *(c.best for c in scores.columns if c.seconds is None)], axis=0
    )
    to_beat = np.minimum(to_beat, scores.best_known.cost) if scores.best_known else to_beat
    place, cost = runs["place"].to_numpy(), runs["cost"].to_numpy()
    order = np.lexsort((cost, place))
    best = order[np.diff(place[order], prepend=-1) != 0]
    best = best[cost[best] < to_beat[place[best]] * (1 - 1e-11)]
    make_folder(folder)
    taken: set[str] = set()
    for at in best.tolist():
        name = file_name(scores.names[place[at]])
        name = f"{name}-{runs['instance_hash'][at].as_py()[:8]}" if name.lower() in taken else name
        taken.add(name.lower())
        origin, unit = runs["time_origin"][at].as_py(), runs["time_unit"][at].as_py()
        show: Any = Clock(datetime.fromisoformat(origin), unit).moment if origin else float
        rows = [
            (job, batch["machine"], number, show(batch["start"]), show(batch["end"]))
            for number, batch in enumerate(runs["schedule"][at].as_py(), 1)
            for job in batch["jobs"]
        ]
        write_table(folder / f"{name}.schedule.csv", ("job", "machine", "batch", "start", "end"), rows)
    return len(best)

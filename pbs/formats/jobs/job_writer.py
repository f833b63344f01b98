"""An instance's jobs as a table."""

import math
from typing import Any

from pbs.formats.jobs.job_times import NO_DUE_DATE
from pbs.formats.tables.write_table import Rows
from pbs.model.instance import Instance


def header_and_rows(instance: Instance, with_times: bool = True) -> Rows:
    """The columns of a shop are there only if some job has a value in them."""
    unit = f" ({instance.time_unit})" if instance.time_unit else ""
    moment: Any = instance.clock.moment if instance.clock else float
    jobs = instance.jobs
    columns: dict[str, list[Any]] = {"job": list(instance.job_names), "family": list(instance.families)}
    if with_times:
        columns[f"processing_time{unit}"] = instance.processing_time.tolist()
    columns |= {
        "size": instance.size.tolist(),
        "release": [moment(job.release) for job in jobs],
        "due": [NO_DUE_DATE if due == math.inf else moment(due) for due in instance.due_or_never.tolist()],
        "weight": instance.weight.tolist(),
    }
    optional: dict[str, list[Any]] = {
        "eligible_machines": [names and "; ".join(names) for names in instance.eligible_machines],
        f"max_processing_time{unit}": [job.max_processing_time for job in jobs],
        "latest_start": [None if job.latest_start is None else moment(job.latest_start) for job in jobs],
    }
    for header, values in optional.items():
        if any(value is not None for value in values):
            columns[header] = ["" if value is None else value for value in values]
    return list(columns), list(zip(*columns.values(), strict=True))

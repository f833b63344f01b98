"""A schedule as the columns of a file."""

import math
from dataclasses import replace
from typing import Any

from pbs.formats.schedules.entries import GONE, STARTED
from pbs.model.schedule import Schedule, tardiness_in

COLUMNS = ("job", "family", "machine", "batch", "start", "end", "tardiness")


def rows_of(schedule: Schedule) -> tuple[list[str], list[dict[str, Any]]]:
    """The columns and the rows. A later plan needs what has started, so jobs that are gone keep their rows."""
    instance = schedule.instance
    show: Any = instance.clock.moment if instance.clock else float
    batches, departed = schedule.numbered()
    timed = [*((batch, 0.0) for batch in departed), *replace(schedule, batches=tuple(batches)).with_setups()]
    is_frozen = math.isfinite(schedule.frozen_until)
    rows = []
    for batch, setup_time in sorted(timed, key=lambda pair: pair[0].start):
        has_started = batch.start < schedule.frozen_until
        shared = {
            "machine": batch.machine,
            "batch": batch.number,
            "start": show(batch.start),
            "end": show(batch.end),
            "setup_start": show(batch.start - setup_time) if batch.jobs else "",
            "pinned": "yes" if batch.pinned and not has_started else "",
            "frozen_until": show(schedule.frozen_until) if is_frozen else "",
        }
        family = batch.family or schedule.family_of(batch) or ""
        rows += [shared | {"job": name, "family": family, "tardiness": "", "status": GONE} for name in batch.gone]
        for name, late in zip(batch.jobs, tardiness_in(instance, batch), strict=True):
            own = {"job": name, "family": instance.families[instance.job_index[name]], "tardiness": round(late, 9)}
            rows.append(shared | own | {"status": STARTED if has_started else ""})
    wanted = {"setup_start": instance.setups, "pinned": any(row["pinned"] for row in rows)}
    wanted |= {"status": is_frozen or departed, "frozen_until": is_frozen}
    return [*COLUMNS, *(column for column in wanted if wanted[column])], rows

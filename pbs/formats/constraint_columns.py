"""The columns in which the constraints of jobs and machines are written. They follow from the declarations."""

import math
from typing import Any

from pbs.model.constraint import Constraint, Kind
from pbs.model.instance import Instance


def duration_header(name: str, instance: Instance) -> str:
    """Return the header of a column of durations, which names their unit if that is known."""
    return f"{name} ({instance.time_unit})" if instance.time_unit else name


def time_cell(time: float, instance: Instance) -> Any:
    """Return a time as a date if the instance has dates, and otherwise as a number."""
    return instance.clock.moment(time) if instance.clock else float(time)


def constraint_header(declared: Constraint, instance: Instance) -> str:
    """Return the header of a constraint's column, which is its name and, for a duration, the unit."""
    return duration_header(declared.name, instance) if declared.kind is Kind.DURATION else declared.name


def constraint_cell(declared: Constraint, value: Any, instance: Instance) -> Any:
    """Return the cell for one job's or one machine's value. It is empty if there is no limit."""
    if value is None or value == math.inf:
        return ""
    if declared.is_name_list:
        return "; ".join(value) or "none"
    return time_cell(value, instance) if declared.kind is Kind.TIME else value

"""An instance's machines, families, downtime, set-ups and objective as tables."""

import math
from typing import Any

from pbs.formats.tables.write_table import Rows
from pbs.model.instance import Instance


def needs_tables(instance: Instance) -> list[str]:
    """The rules that a job table cannot hold."""
    beyond = ("capacity", "speed", "families", "downtime", "family_capacity", "setups")
    return [rule for rule in instance.rules if rule in beyond]


def family_times(instance: Instance) -> dict[str, float]:
    """Empty unless each family has one processing time."""
    times: dict[str, float] = {}
    pairs = zip(instance.families, instance.processing_time.tolist(), strict=True)
    return times if all(times.setdefault(family, time) == time for family, time in pairs) else {}


def shop_tables(instance: Instance) -> dict[str, Rows]:
    """Each has all its columns, and is there even without rows, so that it can serve as a template."""
    unit = f" ({instance.time_unit})" if instance.time_unit else ""
    show: Any = instance.clock.moment if instance.clock else float
    machines, stops = [], []
    named = dict.fromkeys([*instance.families, *instance.family_capacity])
    for machine in instance.machines:
        name = str(machine.name)
        hours, downtime = instance.weekly_hours.get(name, ("", machine.downtime))
        families = "" if machine.families is None else "; ".join(map(str, machine.families)) or "none"
        free_at = show(machine.free_at) if machine.free_at else ""
        capacity = machine.capacity or instance.capacity
        machines.append([name, capacity, machine.speed, families, free_at, machine.initial_family or "", hours])
        stops += [[name, show(start), "never" if end == math.inf else show(end)] for start, end in downtime]
        named |= dict.fromkeys(map(str, [*(machine.families or ()), machine.initial_family or "*"]))
    for setup in instance.setups:
        named |= dict.fromkeys((str(setup.before), str(setup.after)))
    named.pop("*", None)
    times = family_times(instance)
    return {
        "machines": (["machine", "capacity", "speed", "families", "free_at", "initial_family", "hours"], machines),
        "families": (
            ["family", f"processing_time{unit}", "capacity"],
            [[family, times.get(family, ""), instance.family_capacity.get(family, "")] for family in named],
        ),
        "downtime": (["machine", "start", "end"], stops),
        "setups": (
            ["from", "to", f"time{unit}", "cost", "machine"],
            [[one.before, one.after, one.time, one.cost, one.machine or ""] for one in instance.setups],
        ),
        "objective": (["term", "factor"], [list(entry) for entry in instance.objective.items()]),
    }

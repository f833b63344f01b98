"""Lines that the summaries of a solve and of a check share."""

from collections.abc import Mapping

from pbs.model.changes import Changes
from pbs.model.instance import Instance
from pbs.planning.plan_comparison import describe_changes
from pbs.text import printable, some


def describe_late(instance: Instance, late: Mapping[str, float], most: int) -> str:
    unit = f" {instance.time_unit or ''}".rstrip()
    jobs = [f"{name} by {tardiness:.4g}{unit}" for name, tardiness in late.items()]
    return f"{len(jobs):,} of {len(instance):,}" + (f": {some(jobs, most)}" if jobs else "")


def change_lines(changes: Changes) -> dict[str, str]:
    lists = {
        "  new": changes.new,
        "  gone": changes.gone,
        "  moved": tuple(dict.fromkeys((*changes.changed_machine, *changes.moved))),
        "  now late": changes.became_late,
        "  on time": changes.became_on_time,
    }
    return {"Changes": describe_changes(changes)} | {label: some(names, 8) for label, names in lists.items() if names}


def as_lines(lines: Mapping[str, str]) -> str:
    return "\n".join(f"{label:<12} {printable(text)}" for label, text in lines.items())

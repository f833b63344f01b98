"""The labelled lines that the summaries of ``pbs solve`` and ``pbs check`` share."""

from collections.abc import Mapping

from pbs.model.changes import Changes
from pbs.model.instance import Instance
from pbs.planning.plan_comparison import describe_changes
from pbs.text import printable, short_list

_LABEL_WIDTH = 12
_CHANGED_JOBS_SHOWN = 8  # per kind of change


def unit_suffix(instance: Instance) -> str:
    """Return the text that follows a duration, such as " h". It is empty if the instance has no time unit."""
    return f" {instance.time_unit}" if instance.time_unit else ""


def describe_late_jobs(instance: Instance, tardiness_of: Mapping[str, float], max_shown: int) -> str:
    """Say how many jobs are late, and name the first few with their tardiness."""
    count = f"{len(tardiness_of):,} of {len(instance):,}"
    if not tardiness_of:
        return count
    unit = unit_suffix(instance)
    jobs = [f"{name} by {tardiness:.4g}{unit}" for name, tardiness in tardiness_of.items()]
    return f"{count}: {short_list(jobs, max_shown)}"


def change_lines(changes: Changes) -> dict[str, str]:
    """Return, by label, a line that counts the changes and a line with the first few jobs of each kind."""
    # The jobs that changed machine matter most on the shop floor, so they come first among the moved ones.
    moved = tuple(dict.fromkeys((*changes.changed_machine, *changes.moved)))
    jobs_by_label = {
        "  new": changes.new,
        "  gone": changes.gone,
        "  moved": moved,
        "  now late": changes.became_late,
        "  on time": changes.became_on_time,
    }
    lines = {"Changes": describe_changes(changes)}
    for label, names in jobs_by_label.items():
        if names:
            lines[label] = short_list(names, _CHANGED_JOBS_SHOWN)
    return lines


def format_lines(lines: Mapping[str, str]) -> str:
    """Lay out labels and their texts in two columns."""
    return "\n".join(f"{label:<{_LABEL_WIDTH}} {printable(text)}" for label, text in lines.items())

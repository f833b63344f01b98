"""Parallel batch scheduling: least weighted tardiness on identical batch machines.

The names in ``__all__`` are the public interface. They load on first use, so importing is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pbs.algorithms.parameters import parameter
    from pbs.algorithms.registry import Algorithm
    from pbs.algorithms.search import Search
    from pbs.api import lower_bound, solve
    from pbs.errors import InfeasibleError, InputError
    from pbs.formats.generator import generate
    from pbs.formats.instances import read_instance, write_instance
    from pbs.formats.schedules import read_schedule, write_schedule
    from pbs.model.checker import Verdict, check
    from pbs.model.instance import Instance, Job, Machine
    from pbs.model.result import Result
    from pbs.model.schedule import Batch, Schedule
    from pbs.report.gantt import write_gantt

__version__ = "0.1.0"
__all__ = [
    "Algorithm",
    "Batch",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Job",
    "Machine",
    "Result",
    "Schedule",
    "Search",
    "Verdict",
    "check",
    "generate",
    "lower_bound",
    "parameter",
    "read_instance",
    "read_schedule",
    "solve",
    "write_gantt",
    "write_instance",
    "write_schedule",
]

_HOMES = {
    "algorithms.parameters": ["parameter"],
    "algorithms.registry": ["Algorithm"],
    "algorithms.search": ["Search"],
    "api": ["lower_bound", "solve"],
    "errors": ["InfeasibleError", "InputError"],
    "formats.generator": ["generate"],
    "formats.instances": ["read_instance", "write_instance"],
    "formats.schedules": ["read_schedule", "write_schedule"],
    "model.checker": ["Verdict", "check"],
    "model.instance": ["Instance", "Job", "Machine"],
    "model.result": ["Result"],
    "model.schedule": ["Batch", "Schedule"],
    "report.gantt": ["write_gantt"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pbs.{module}"), name)
    raise AttributeError(f"module 'pbs' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

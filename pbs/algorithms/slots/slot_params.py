"""The parameters of slot annealing. Temperatures are in the scales of ``scale.py``."""

from dataclasses import dataclass

from pbs.core.slots.slot_tables import MAX_JOBS
from pbs.search.parameters import IslandParams, ThreadParams, parameter


@dataclass(frozen=True)
class Params(ThreadParams, IslandParams):
    slot_share: float = parameter(0.65, "share of a cooling spent on slots", high=1, tune=(0.3, 0.85))
    slot_hot: float = parameter(1.2, "first temperature of phase 1", low=1e-6, tune=(0.5, 3))
    slot_cold: float = parameter(0.17, "last temperature of phase 1", low=1e-6, tune=(0.05, 0.4))
    batch_hot: float = parameter(0.19, "first temperature of phase 2", low=1e-6, tune=(0.08, 0.5))
    batch_cold: float = parameter(0.01, "last temperature of phase 2", low=1e-6, tune=(0.004, 0.04))
    child_hot: float = parameter(0.7, "first temperature of a child's phase 1", low=1e-6, tune=(0.2, 1.5))
    look_ahead: float = parameter(0.75, "of the fill rule, in times between two batches", low=1e-3, tune=(0.3, 1.2))
    noise: float = parameter(0.1, "standard deviation of each cooling's noise in the keys", high=3, tune=(0, 0.5))
    inherit: float = parameter(0.45, "how far a child's keys lean to its parents' order", high=100, tune=(0.1, 2))
    founding: float = parameter(0.35, "share of the budget spent on parents", low=0.01, high=1, tune=(0.1, 0.5))
    parents: float = parameter(6.0, "parents at 0.001 s a job", high=100, tune=(2, 12))
    children: float = parameter(28.0, "children at 0.001 s a job", high=1000, tune=(10, 100))
    reach: float = parameter(1.4, "usual distance of a move, in positions a machine", high=100, tune=(1, 4))
    descent_share: float = parameter(0.6, "where sizes or times differ: scales the time spent on ILS", high=0.95)
    window: int = parameter(MAX_JOBS, "larger instances are annealed this many jobs at a time", low=20, high=MAX_JOBS)

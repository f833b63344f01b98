"""The parameters of slot annealing. Temperatures are in mean weight x mean processing time."""

from dataclasses import dataclass

from pbs.algorithms.parameters import IslandParams, parameter
from pbs.core.slots.tables import MAX_JOBS


@dataclass(frozen=True)
class Params(IslandParams):
    slot_share: float = parameter(0.62, "share of a cooling spent on slots", high=1, tune=(0.3, 0.85))
    slot_hot: float = parameter(1.5, "first temperature of phase 1", low=1e-6, tune=(0.5, 3))
    slot_cold: float = parameter(0.12, "last temperature of phase 1", low=1e-6, tune=(0.05, 0.4))
    batch_hot: float = parameter(0.17, "first temperature of phase 2", low=1e-6, tune=(0.08, 0.5))
    batch_cold: float = parameter(0.01, "last temperature of phase 2", low=1e-6, tune=(0.004, 0.04))
    child_hot: float = parameter(0.48, "first temperature of a child's phase 1", low=1e-6, tune=(0.2, 1.5))
    mixed_heat: float = parameter(4.0, "factor on phase 2's temperatures where sizes or times differ", low=1e-6)
    look_ahead: float = parameter(0.6, "of the fill rule, in times between two batches", low=1e-3, tune=(0.3, 1.2))
    noise: float = parameter(0.15, "standard deviation of each cooling's noise in the keys", high=3, tune=(0, 0.5))
    inherit: float = parameter(0.6, "how far a child's keys lean to its parents' order", high=100, tune=(0.1, 2))
    founding: float = parameter(0.35, "share of the budget spent on parents", low=0.01, high=1, tune=(0.1, 0.5))
    parents: float = parameter(6.0, "parents at 0.001 s a job", high=100, tune=(2, 12))
    children: float = parameter(28.0, "children at 0.001 s a job", high=1000, tune=(10, 100))
    reach: float = parameter(2.0, "usual distance of a move, in positions a machine", high=100, tune=(1, 4))
    window: int = parameter(MAX_JOBS, "larger instances are annealed this many jobs at a time", low=20, high=MAX_JOBS)
    parents_power: float = parameter(0.35, "")
    children_power: float = parameter(0.55, "")
    mixed_slot: float = parameter(1.0, "")
    mixed_cold: float = parameter(2.0, "")
    heat_spread: float = parameter(0.0, "")
    near: float = parameter(0.0, "")
    passes: float = parameter(3.0, "")
    wmax: float = parameter(0.45, "")
    cut: float = parameter(0.15, "")
    margin: float = parameter(1.0, "")
    bmargin: float = parameter(0.0, "")
    bcut: float = parameter(0.3, "")
    overfill: float = parameter(1.0, "")
    fine: float = parameter(10.0, "")
    rate: float = parameter(0.1, "")
    aim: float = parameter(0.3, "")
    jobs: float = parameter(0.0, "")

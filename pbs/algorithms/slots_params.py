"""The parameters of slot annealing. Temperatures and margins are in mean weight x mean processing time."""

from dataclasses import dataclass

from pbs.algorithms.parameters import IslandParams, parameter


@dataclass(frozen=True)
class Params(IslandParams):
    slot_share: float = parameter(0.55, "share of a cooling spent on slots", high=1, tune=(0.2, 0.8))
    slot_hot: float = parameter(1.5, "first temperature of phase 1", low=1e-6, tune=(0.5, 3))
    slot_cold: float = parameter(0.12, "last temperature of phase 1", low=1e-6, tune=(0.05, 0.4))
    batch_hot: float = parameter(0.2, "first temperature of phase 2", low=1e-6, tune=(0.08, 0.5))
    batch_cold: float = parameter(0.01, "last temperature of phase 2", low=1e-6, tune=(0.004, 0.04))
    child_hot: float = parameter(0.6, "first temperature of a child's phase 1", low=1e-6, tune=(0.2, 1.5))
    look_ahead: float = parameter(0.6, "of the fill rule, in times between two batches", low=1e-3, tune=(0.3, 1.2))
    look_spread: float = parameter(0.0, "standard deviation of its logarithm among coolings", high=3)
    noise: float = parameter(0.0, "standard deviation of noise in the keys", high=3)
    founding: float = parameter(0.35, "share of the budget spent on parents", low=0.01, high=1, tune=(0.1, 0.5))
    parents: float = parameter(4.0, "parents at 0.001 s a job", high=100, tune=(2, 10))
    children: float = parameter(24.0, "children at 0.001 s a job", high=1000, tune=(10, 100))
    parents_power: float = parameter(0.35, "")
    children_power: float = parameter(0.55, "")
    focus: float = parameter(9.0, "a child is annealed this share of the makespan around its window")
    focus2: float = parameter(9.0, "")
    inherit: float = parameter(0.0, "")
    batch_child: float = parameter(0.0, "")
    batch_child_hot: float = parameter(0.2, "")
    reach: float = parameter(2.0, "usual distance of a move, in positions a machine", high=100, tune=(1, 4))
    s_earlier: float = parameter(1.0, "")
    s_later: float = parameter(0.3, "")
    s_margin: float = parameter(1.0, "")
    s_owed: float = parameter(0.0, "")
    b_earlier: float = parameter(1.0, "")
    b_later: float = parameter(0.3, "")
    b_margin: float = parameter(0.0, "")

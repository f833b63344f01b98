"""The parameters of slot annealing. Temperatures are multiples of the scales that ``scale.py`` computes."""

from dataclasses import dataclass

from pbs.core.slots.slot_tables import MAX_JOBS
from pbs.search.parameters import IslandParams, ThreadParams, parameter


@dataclass(frozen=True)
class Params(ThreadParams, IslandParams):
    """The parameters of ``slots``. Phase 1 anneals slots, and phase 2 anneals batches."""

    slot_share: float = parameter(0.65, "Share of each cooling for phase 1, over slots.", high=1, tune=(0.3, 0.85))
    slot_hot: float = parameter(1.2, "First temperature of a parent's phase 1 (slots).", low=1e-6, tune=(0.5, 3))
    slot_cold: float = parameter(0.17, "Last temperature of phase 1 (slots).", low=1e-6, tune=(0.05, 0.4))
    batch_hot: float = parameter(0.19, "First temperature of phase 2 (batches).", low=1e-6, tune=(0.08, 0.5))
    batch_cold: float = parameter(0.01, "Last temperature of phase 2 (batches).", low=1e-6, tune=(0.004, 0.04))
    child_hot: float = parameter(0.7, "First temperature of a child's phase 1 (slots).", low=1e-6, tune=(0.2, 1.5))
    look_ahead: float = parameter(
        0.75,
        "Look-ahead of the fill rule, as a multiple of the time between two batches of a family.",
        low=1e-3,
        tune=(0.3, 1.2),
    )
    noise: float = parameter(
        0.1, "Standard deviation of the noise that each cooling adds to the job priorities.", high=3, tune=(0, 0.5)
    )
    inherit: float = parameter(
        0.45, "How strongly a child's job priorities follow the job order of its parents.", high=100, tune=(0.1, 2)
    )
    founding: float = parameter(
        0.35, "Share of the budget before the final polish that is spent on parents.", low=0.01, high=1, tune=(0.1, 0.5)
    )
    parents: float = parameter(6.0, "Number of parents at a budget of 0.001 s per job.", high=100, tune=(2, 12))
    children: float = parameter(28.0, "Number of children at a budget of 0.001 s per job.", high=1000, tune=(10, 100))
    reach: float = parameter(1.4, "Usual distance of a move, in list positions per machine.", high=100, tune=(1, 4))
    descent_share: float = parameter(
        0.6, "Scales the time that is spent on ILS where sizes or processing times differ.", high=0.95
    )
    window: int = parameter(
        MAX_JOBS, "Larger instances are annealed in windows of at most this many jobs.", low=20, high=MAX_JOBS
    )

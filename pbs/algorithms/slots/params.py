"""The parameters of slot annealing. Temperatures are in mean weight x mean processing time."""

from dataclasses import dataclass, replace

from pbs.core.slots.tables import MAX_JOBS
from pbs.search.parameters import IslandParams, parameter


@dataclass(frozen=True)
class Params(IslandParams):
    slot_share: float = parameter(0.62, "share of a cooling spent on slots", high=1, tune=(0.3, 0.85))
    slot_hot: float = parameter(1.5, "first temperature of phase 1", low=1e-6, tune=(0.5, 3))
    slot_cold: float = parameter(0.12, "last temperature of phase 1", low=1e-6, tune=(0.05, 0.4))
    batch_hot: float = parameter(0.17, "first temperature of phase 2", low=1e-6, tune=(0.08, 0.5))
    batch_cold: float = parameter(0.01, "last temperature of phase 2", low=1e-6, tune=(0.004, 0.04))
    child_hot: float = parameter(0.48, "first temperature of a child's phase 1", low=1e-6, tune=(0.2, 1.5))
    look_ahead: float = parameter(0.6, "of the fill rule, in times between two batches", low=1e-3, tune=(0.3, 1.2))
    noise: float = parameter(0.15, "standard deviation of each cooling's noise in the keys", high=3, tune=(0, 0.5))
    inherit: float = parameter(0.6, "how far a child's keys lean to its parents' order", high=100, tune=(0.1, 2))
    founding: float = parameter(0.35, "share of the budget spent on parents", low=0.01, high=1, tune=(0.1, 0.5))
    parents: float = parameter(6.0, "parents at 0.001 s a job", high=100, tune=(2, 12))
    children: float = parameter(28.0, "children at 0.001 s a job", high=1000, tune=(10, 100))
    reach: float = parameter(2.0, "usual distance of a move, in positions a machine", high=100, tune=(1, 4))
    descent_share: float = parameter(0.6, "where sizes or times differ: share of a cooling spent on ILS", high=0.95)
    window: int = parameter(MAX_JOBS, "larger instances are annealed this many jobs at a time", low=20, high=MAX_JOBS)

    def for_mixed_jobs(self) -> "Params":
        """The rule packs jobs of mixed size or length worse: make fewer, longer coolings, mostly in phase 2."""
        return replace(
            self,
            slot_share=0.5 * self.slot_share,
            child_hot=0.7 * self.child_hot,
            noise=0.0,
            inherit=2 * self.inherit,
            parents=self.parents / 4,
            children=self.children / 7,
        )

"""The parameters of ``shop``.

The temperatures of phase 1 are multiples of a move's typical change of cost. Those of phase 2 come from
``temperatures.py``, and the parameters only scale them.
"""

from dataclasses import dataclass

from pbs.search.parameters import ThreadParams, parameter


@dataclass(frozen=True)
class Params(ThreadParams):
    """The settings that a user can change, as ``pbs algos shop`` lists them."""

    hot: float = parameter(
        1.0, "Factor on the first temperature of phase 2, which moves batches.", low=1e-3, high=1e3, tune=(0.3, 3)
    )
    cold: float = parameter(1.0, "Factor on the last temperature of phase 2.", low=1e-3, high=1e3, tune=(0.3, 3))
    slot_share: float = parameter(
        0.45, "Share of each cooling that is spent on phase 1, where slots are used.", high=0.95, tune=(0.2, 0.85)
    )
    slot_hot: float = parameter(1.5, "First temperature of phase 1, which moves slots.", low=1e-6, tune=(0.5, 3))
    slot_cold: float = parameter(0.12, "Last temperature of phase 1.", low=1e-6, tune=(0.05, 0.4))
    child_hot: float = parameter(0.38, "First temperature of phase 1 after a crossover.", low=1e-6, tune=(0.2, 1.5))
    parents: float = parameter(
        3.7, "Number of parents at a budget of 0.001 s per job, where slots are used.", high=100, tune=(1.5, 10)
    )
    children: float = parameter(
        9.0, "Number of children at a budget of 0.001 s per job, where slots are used.", high=1000, tune=(3, 40)
    )
    coolings: float = parameter(
        1.0, "Factor on the number of coolings, where slots are not used.", high=100, tune=(0.3, 3)
    )
    dives: float = parameter(
        1.0,
        "Factor on the number of dives, which build schedules from job prices. 0 turns them off.",
        high=100,
        tune=(0.3, 3),
    )
    fine: float = parameter(
        3.0,
        "Lowest penalty for a forbidden changeover, a missed latest start or a batch past a machine's last time "
        "window, as a multiple of a move's typical change of cost.",
        low=0.01,
        tune=(1, 10),
    )

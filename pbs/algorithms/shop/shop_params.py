"""The parameters of ``shop``. Those of phase 1 are as in ``slots``; ``temperatures.py`` has those of phase 2."""

from dataclasses import dataclass

from pbs.search.parameters import ThreadParams, parameter


@dataclass(frozen=True)
class Params(ThreadParams):
    hot: float = parameter(1.0, "factor on the first temperature of phase 2", low=1e-3, high=1e3, tune=(0.3, 3))
    cold: float = parameter(1.0, "factor on its last temperature", low=1e-3, high=1e3, tune=(0.3, 3))
    slot_share: float = parameter(0.45, "share of a cooling spent on slots, if any", high=0.95, tune=(0.2, 0.85))
    slot_hot: float = parameter(1.5, "first temperature of phase 1", low=1e-6, tune=(0.5, 3))
    slot_cold: float = parameter(0.12, "last temperature of phase 1", low=1e-6, tune=(0.05, 0.4))
    child_hot: float = parameter(0.38, "first temperature of a child's phase 1", low=1e-6, tune=(0.2, 1.5))
    parents: float = parameter(3.7, "where there are slots: parents at 0.001 s a job", high=100, tune=(1.5, 10))
    children: float = parameter(9.0, "and children", high=1000, tune=(3, 40))
    coolings: float = parameter(1.0, "elsewhere: factor on the number of coolings", high=100, tune=(0.3, 3))
    fine: float = parameter(3.0, "least fine for breaking a limit, in costs of a job", low=0.01, tune=(1, 10))

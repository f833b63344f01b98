"""Slot annealing: search over when each family runs, and let a rule choose the jobs. See docs/slots.md."""

from pbs.algorithms.registry import Algorithm
from pbs.algorithms.search import Search
from pbs.algorithms.slots.params import Params
from pbs.algorithms.slots.population import evolve
from pbs.algorithms.slots.windows import roll
from pbs.core.layout import in_start_order

__all__: list[str] = []
_KAPPAS = (1.0, 0.4, 0.15, 2.5, 0.05)
_FEW_JOBS = 500  # up to here, the first cooling forgets where it started


def run(search: Search, params: Params) -> None:
    """An iteration is one round: 100 moves of slots, or 500 of batches."""
    for kappa in _KAPPAS if len(search.instance) > _FEW_JOBS else _KAPPAS[:1]:
        search.construct(15, kappa)
        if search.elapsed() > 0.1 * search.time_limit or not search.in_time():
            break
    assert search.best is not None
    if search.running():
        improve = roll if len(search.instance) > params.window else evolve
        improve(search, params, in_start_order(search.problem, search.best))


ALGORITHM = Algorithm(run, Params, "slot annealing with a population: the default")

"""Population-based iterated local search (Algorithm 7)."""

from dataclasses import dataclass

from pbs.algorithms.ils.local_search import LocalSearch, LocalSearchParams
from pbs.algorithms.pils.biased_population import BiasedPopulation
from pbs.core.sequences.state import solution_of
from pbs.core.solution import Solution
from pbs.search.parameters import IslandParams, parameter, require_order
from pbs.search.registry import Algorithm
from pbs.search.search import Search


@dataclass(frozen=True)
class Params(IslandParams, LocalSearchParams):
    mu: int = parameter(5, "least size of the population", low=1, high=500, tune=(3, 20))
    lam: int = parameter(10, "lambda: offspring in a generation", low=1, high=500, tune=(2, 40))
    it_lim: int = parameter(250, "It_lim: failed iterations in a row before diversifying", low=1, tune=(50, 2000))
    mu_elite: int = parameter(2, "individuals that survive a diversification", low=1, tune=(1, 3))
    mu_close: int = parameter(1, "neighbours that count for diversity", low=1, tune=(1, 3))
    diversify: str = parameter(
        "inherit", "TWD settings of new individuals: near a survivor's, or random", choices=("inherit", "random")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_order(self, "mu_elite", "mu")


def run(search: Search, params: Params) -> None:
    """An iteration makes one individual, by one perturbation and one descent."""
    local, random = LocalSearch(search, params), search.random
    population = BiasedPopulation(len(search.instance), params.mu_elite, params.mu_close)

    def refill(inherit: bool) -> None:
        survivors = list(population.members)
        while len(population) < params.mu and (not population or search.in_time()):
            thres, kappa = local.draw_twd_settings()
            if inherit:
                thres, kappa = random.choice(survivors).twd_settings
                thres = max(1, thres + random.randint(-1, 1))
                kappa = max(0.1, kappa + 0.1 * random.randint(-1, 1))
            population.add(local.encoded(search.construct(thres, kappa)), (thres, kappa))

    def elite(count: int) -> list[Solution]:
        return [solution_of(search.problem, member.solution.encoding) for member in population.fittest(count)]

    if search.initial:
        population.add(local.encoded(search.initial), local.draw_twd_settings())
    refill(inherit=False)
    failures = 0
    while search.running():
        best_before = search.cost
        parent = population.tournament(random)
        population.add(local.step(parent.solution), parent.twd_settings)
        for migrant in search.migrants(elite):
            population.add(local.encoded(migrant), parent.twd_settings)
        failures = 0 if search.cost < best_before else failures + 1
        if failures >= params.it_lim:
            population.shrink(params.mu_elite)
            refill(inherit=params.diversify == "inherit")
            search.counters["diversifications"] += 1
            failures = 0
        if len(population) >= params.mu + params.lam:
            population.shrink(params.mu)
    local.count_scans()


ALGORITHM = Algorithm(run, Params, "population-based iterated local search (Medeiros 2023)", holds=(), rehearsal=run)

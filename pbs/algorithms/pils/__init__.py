"""Population-based iterated local search (PILS, Algorithm 7)."""

from dataclasses import dataclass
from random import Random

from pbs.algorithms.ils.local_search import KAPPA_STEP, LocalSearch, LocalSearchParams, TwdSettings
from pbs.algorithms.pils.biased_population import BiasedPopulation
from pbs.core.sequences.state import decode_solution
from pbs.core.solution import Solution
from pbs.search.algorithm import Algorithm
from pbs.search.parameters import IslandParams, parameter, require_order
from pbs.search.search import Search


@dataclass(frozen=True)
class Params(IslandParams, LocalSearchParams):
    """The parameters of PILS. The defaults are those of table 5.4."""

    mu: int = parameter(5, "Minimum population size.", low=1, high=500, tune=(3, 20))
    lam: int = parameter(10, "Number of offspring per generation (lambda).", low=1, high=500, tune=(2, 40))
    it_lim: int = parameter(
        250,
        "Diversify after this many consecutive iterations without a new best solution (It_lim).",
        low=1,
        tune=(50, 2000),
    )
    mu_elite: int = parameter(2, "Number of individuals that survive a diversification.", low=1, tune=(1, 3))
    mu_close: int = parameter(
        1, "Number of nearest individuals from which an individual's diversity is measured.", low=1, tune=(1, 3)
    )
    diversify: str = parameter(
        "inherit",
        "TWD settings of the individuals that a diversification adds: close to a survivor's (inherit), or random.",
        choices=("inherit", "random"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_order(self, "mu_elite", "mu")


def run(search: Search, params: Params) -> None:
    """An iteration creates one individual, by one perturbation and one descent."""
    local_search = LocalSearch(search, params)
    population = BiasedPopulation(len(search.instance), params.mu_elite, params.mu_close)

    def fittest_solutions(count: int) -> list[Solution]:
        return [decode_solution(search.problem, member.solution.encoding) for member in population.fittest(count)]

    if search.initial:
        population.add(local_search.encoded(search.initial), local_search.draw_twd_settings())
    _fill_population(search, local_search, population, params.mu, inherit=False)
    failures = 0
    while search.running():
        best_cost_before = search.cost
        parent = population.select_parent(search.random)
        population.add(local_search.step(parent.solution), parent.twd_settings)
        for migrant in search.migrants(fittest_solutions):
            population.add(local_search.encoded(migrant), parent.twd_settings)
        failures = 0 if search.cost < best_cost_before else failures + 1
        if failures >= params.it_lim:
            population.shrink(params.mu_elite)
            _fill_population(search, local_search, population, params.mu, inherit=params.diversify == "inherit")
            search.counters["diversifications"] += 1
            failures = 0
        if len(population) >= params.mu + params.lam:
            population.shrink(params.mu)
    local_search.record_scan_counts()


def _fill_population(
    search: Search, local_search: LocalSearch, population: BiasedPopulation, size: int, inherit: bool
) -> None:
    """Add TWD schedules until the population has ``size`` members. If time runs out, one member is enough."""
    survivors = list(population.members)
    while len(population) < size and (not population or search.in_time()):
        # Settings are drawn even when they are then inherited. Skipping the draw would change the result of a seed.
        settings = local_search.draw_twd_settings()
        if inherit:
            settings = _mutate_settings(search.random.choice(survivors).twd_settings, search.random)
        population.add(local_search.encoded(search.construct(*settings)), settings)


def _mutate_settings(settings: TwdSettings, random: Random) -> TwdSettings:
    """Change thres and kappa by at most one step each, keeping both positive."""
    thres = max(1, settings.thres + random.randint(-1, 1))
    kappa = max(KAPPA_STEP, settings.kappa + KAPPA_STEP * random.randint(-1, 1))
    return TwdSettings(thres, kappa)


ALGORITHM = Algorithm(run, Params, "population-based iterated local search (Medeiros 2023)", supports=(), rehearsal=run)

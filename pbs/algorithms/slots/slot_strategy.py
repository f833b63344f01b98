"""How ``slots`` divides its budget between parents, the beam search, children and polishing."""

from functools import partial
from itertools import chain

from pbs.algorithms.annealing.budget import count_coolings
from pbs.algorithms.annealing.evolution import Evolution
from pbs.algorithms.slots.beam_search import BeamSearch, suits_beam_search
from pbs.algorithms.slots.slot_operators import DrawSlots, SlotOperators
from pbs.algorithms.slots.slot_params import Params
from pbs.core.solution import Solution, in_start_order, rank_of
from pbs.search.search import Search
from pbs.search.team import Team

# These are shares of the whole budget.
_HALF_WAY = 0.5  # where the best schedule is first polished, to see whether polishing pays on this instance
_TRIAL_POLISH_SHARE = 0.08  # for one such trial
_FINAL_POLISH_SHARE = 0.15  # for one of the polishing steps at the end
_LONG_CHILD_SHARE = 0.1  # with children that take this long, there are too few of them to pause half-way

_WORTHWHILE_GAIN = 0.002  # a trial that lowers the cost by this fraction is followed by another
_PARENTS_ONLY_SHARE = 0.8  # without children, the parents get this much of the budget before the final polishing

# The beam search gets a trial of many narrow passes. If that comes close to the best parent, wide passes follow.
_BEAM_TRIAL_SHARE = 0.06
_BEAM_TRIAL_PASSES = 8
_BEAM_END = 0.75  # the share of the budget after which no pass runs
_BEAM_PASSES = 3
_BEAM_MEMBERS = 3  # this many of its schedules are polished, and join the population
_BEAM_POLISH_SHARE = 0.08  # for all of them together


def evolve(search: Search, params: Params, start: Solution, draw_slots: DrawSlots | None = None) -> list[Solution]:
    """Anneal a population, and return it. Parents begin as the slots of ``start``, or as those from ``draw_slots``."""
    with Team(search, params.threads) as team:
        operators = [SlotOperators(thread_search, params, start, draw_slots) for thread_search in team.searches]
        params = operators[0].params  # adapted to the instance
        polishing_begins = operators[0].preset.final_polish_begins
        coolings = count_coolings(search, params.parents, params.children, params.threads, len(start.start))
        evolution = Evolution(team, operators, coolings.parents)

        parents_share = params.founding if coolings.children else _PARENTS_ONLY_SHARE
        parents_end = parents_share * polishing_begins
        evolution.add_parents(parents_end)
        if operators[0].annealer.tables.mixed and suits_beam_search(search) and search.running():
            _add_beam_schedules(evolution, operators[0].preset.promising_beam_gap)
        if coolings.children:
            child_share = (polishing_begins - parents_end) * len(team) / coolings.children
            _add_children_and_try_polishing(evolution, child_share, polishing_begins)

        final_steps = max(1, round((1 - search.progress()) / _FINAL_POLISH_SHARE))
        evolution.polish_best(final_steps, 1.0)
        return evolution.population.members


def _add_beam_schedules(evolution: Evolution, promising_gap: float) -> None:
    """Try the beam search on every thread. If it is promising, give it most of the budget that is left."""
    search = evolution.search
    beams = [BeamSearch(thread_search, evolution.best) for thread_search in evolution.team.searches]

    def run_beams(passes: int, deadline: float) -> list[Solution]:
        results = evolution.team.step([partial(beam.run, passes, deadline) for beam in beams])
        return sorted(chain.from_iterable(results), key=rank_of)

    trial = run_beams(_BEAM_TRIAL_PASSES, search.progress() + _BEAM_TRIAL_SHARE)
    if trial and trial[0].cost < (1 + promising_gap) * evolution.best.cost:
        solutions = run_beams(_BEAM_PASSES, _BEAM_END)
        evolution.add_polished(solutions[:_BEAM_MEMBERS], search.progress() + _BEAM_POLISH_SHARE)


def _add_children_and_try_polishing(evolution: Evolution, child_share: float, deadline: float) -> None:
    if not child_share:
        return
    if child_share < _LONG_CHILD_SHARE:
        _add_children(evolution, child_share, _HALF_WAY)
        _polish_while_it_pays(evolution, deadline)
    _add_children(evolution, child_share, deadline)


def _add_children(evolution: Evolution, child_share: float, deadline: float) -> None:
    """Make children that each take about ``child_share`` of the budget. On an island, exchange migrants meanwhile."""
    search = evolution.search

    def receive_migrants() -> None:
        for migrant in search.migrants(evolution.population.best):
            evolution.add_member(in_start_order(search.problem, migrant))

    steps = round((deadline - search.progress()) / child_share)
    evolution.add_children(steps, deadline, before_step=receive_migrants)


def _polish_while_it_pays(evolution: Evolution, deadline: float) -> None:
    search = evolution.search
    while search.progress() + _TRIAL_POLISH_SHARE < deadline:
        cost_before = evolution.best.cost
        evolution.polish_best(1, search.progress() + _TRIAL_POLISH_SHARE)
        if evolution.best.cost >= (1 - _WORTHWHILE_GAIN) * cost_before:
            return

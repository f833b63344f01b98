"""How ``shop`` spends its budget: on a population where delay is most of the cost, and else on coolings of lines."""

from functools import partial

from pbs.algorithms.annealing.budget import count_coolings, part_way, relative_effort, seconds_a_job
from pbs.algorithms.annealing.evolution import Evolution
from pbs.algorithms.shop.relaxation import is_nearly_plain, plain_schedules
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_operators import ShopOperators
from pbs.algorithms.shop.shop_params import Params
from pbs.core.slots.slot_tables import MAX_JOBS
from pbs.core.solution import Solution, rank_of
from pbs.search.search import Search
from pbs.search.team import Team

# Shares of the budget: for slots on a nearly plain shop, for fitting its schedules to the shop, and else for parents.
_PLAIN_SHARE, _FITTING_SHARE, _PARENTS_SHARE = 0.45, 0.1, 0.35
_LAST_POLISH, _POLISHES = 0.7, 2  # from this share on, the best schedule only goes through phase 2, so many times
# With less time, a long list of slots does not settle, and the lines alone do better.
_LEAST_EFFORT, _LEAST_EFFORT_IF_UNEQUAL, _FEW_JOBS = 0.7, 2.0, 300

# Tuned on the oven instances: 100 jobs at 3 ms a job get two coolings. Further time goes equally into more and longer.
_TUNED_JOBS, _TUNED_SECONDS_A_JOB, _TUNED_COOLINGS = 100, 0.003, 2
_MAX_COOLINGS = 100
# The best of several has had little time for its lesser terms, so it goes through the colder part once more.
_POLISH_SHARE, _POLISH_FROM = 0.25, 0.35


def evolve(search: Search, params: Params, start: Solution) -> None:
    with Team(search, params.threads) as team:
        annealers = [SequenceAnnealer(own, params) for own in team.searches]
        lines = annealers[0]
        if lines.is_about_delay and params.slot_share and _slots_pay(search):
            _evolve_population(team, params, annealers, start)
        elif lines.is_about_delay and is_nearly_plain(search.instance):
            found = plain_schedules(search, lines.machines_at_work(start), _PLAIN_SHARE, params.threads)
            _cool_each(team, annealers, min(start, *found, key=rank_of), 1.0)
        else:
            _cool_lines(team, params, annealers, start)


def _slots_pay(search: Search) -> bool:
    """The fill rule knows too little of which job should wait for which machine or length, so it loses there."""
    jobs, rules = len(search.instance), set(search.instance.rules)
    if jobs > MAX_JOBS or rules & {"eligible_machines", "max_processing_time"}:
        return False
    least_effort = _LEAST_EFFORT_IF_UNEQUAL if rules & {"speed", "capacity"} else _LEAST_EFFORT
    return jobs <= _FEW_JOBS or relative_effort(search) >= least_effort


def _cool_each(
    team: Team,
    annealers: list[SequenceAnnealer],
    start: Solution,
    deadline: float,
    first_share: float = 0.0,
    reheat: bool = False,
) -> Solution:
    """One cooling on each thread. Offers the best of them, and returns it."""
    search = team.searches[0]
    for lines in annealers:
        lines.fit_to(min(search.best or start, start, key=rank_of))
    cooled = team.step([partial(lines.anneal, start, deadline, first_share, reheat) for lines in annealers])
    best = min(cooled, key=rank_of)
    search.offer(best)
    return best


def _cool_lines(team: Team, params: Params, annealers: list[SequenceAnnealer], start: Solution) -> None:
    search = team.searches[0]
    if start is search.initial:  # a whole cooling would forget the user's schedule
        _cool_each(team, annealers, start, _POLISH_SHARE, _POLISH_FROM)
    effort = len(team) * seconds_a_job(search) / _TUNED_SECONDS_A_JOB * _TUNED_JOBS / len(search.instance)
    coolings = min(params.coolings * _TUNED_COOLINGS * effort**0.5, _MAX_COOLINGS)
    steps = max(1, round(coolings / len(team)))
    deadline = 1.0 if steps * len(team) == 1 else 1 - _POLISH_SHARE
    best = search.best or start
    for left in range(steps, 0, -1):
        cooled = _cool_each(
            team, annealers, best if best.excess else start, part_way(search, 1 / left, deadline), reheat=True
        )
        best = min(best, cooled, key=rank_of)
        if not search.running():
            return
    _cool_each(team, annealers, best, 1.0, _POLISH_FROM)


def _evolve_population(team: Team, params: Params, annealers: list[SequenceAnnealer], start: Solution) -> None:
    """Make parents and children as ``slots`` does, and then polish the best."""
    search = team.searches[0]
    threads = len(team)
    operators = [ShopOperators(params, annealer, start) for annealer in annealers]
    coolings = count_coolings(search, params.parents, params.children, threads, len(start.start))
    evolution = Evolution(team, operators, coolings.parents)
    evolution.fit_to(start)

    if start is search.initial:  # phase 1 would forget the batches of the user's schedule
        evolution.add_member(operators[0].polish(start, _PARENTS_SHARE * threads / coolings.parents))
    if is_nearly_plain(search.instance):
        machines = operators[0].slots.rules.fill.machines
        relaxed = plain_schedules(search, machines, _PLAIN_SHARE, threads)[: coolings.parents]
        evolution.fit_to(relaxed[0])
        evolution.add_polished(relaxed, search.progress() + _FITTING_SHARE)
    else:
        evolution.add_parents(_LAST_POLISH * (_PARENTS_SHARE if coolings.children else 1.0))
    evolution.add_children(max(1, coolings.children // threads), _LAST_POLISH)
    evolution.polish_best(_POLISHES, 1.0, one_per_step=True)

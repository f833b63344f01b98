"""How ``shop`` spends a budget on annealing alone.

Where tardiness and flow time are most of the cost and slots are worth their time, it evolves a population, as ``slots``
does. Otherwise it only anneals the machine sequences. A *cooling* is one annealing run from hot to cold.
"""

from dataclasses import replace
from functools import partial

from pbs.algorithms.annealing.budget import count_coolings, partial_deadline, relative_effort, seconds_per_job
from pbs.algorithms.annealing.evolution import Evolution
from pbs.algorithms.shop.packing_population import evolve_packings, suits_packing_population
from pbs.algorithms.shop.relaxation import is_nearly_plain, solve_as_plain
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.soft_sequence_annealer import make_sequence_annealer
from pbs.algorithms.shop.soft_shop_operators import make_shop_operators
from pbs.core.slots.slot_tables import MAX_JOBS
from pbs.core.solution import Solution, rank_of
from pbs.search.search import Search
from pbs.search.team import Team

# The tuned division of the budget for a population.
_PLAIN_SHARE = 0.45  # The share for running `slots` on a nearly plain shop.
_FITTING_SHARE = 0.1  # The share for then polishing its schedules on the real shop.
_PARENTS_SHARE = 0.35  # On any other shop, the parents' share of the time before the final polish.
_FINAL_POLISH_START = 0.7  # The progress from which only the best schedule is polished.
_FINAL_POLISH_STEPS = 2  # The coolings of phase 2 that this polish consists of.

# With too little time, a long list of slots does not converge, and annealing the sequences alone does better.
_SHORT_LIST_JOBS = 300  # Up to this many jobs, any budget is enough.
_MIN_EFFORT = 0.7  # Above it, the least `relative_effort` for slots.
_MIN_EFFORT_UNEQUAL_MACHINES = 2.0  # The same where machines differ in speed or capacity.
# Choosing a slot's machine takes time in the square of the number of interchangeable machines.
_MAX_MACHINES_FOR_SLOTS = 300
# The fill rule knows too little about which job should wait for which machine or batch length.
_RULES_THAT_BAR_SLOTS = {"eligible_machines", "max_processing_time"}

# The number of coolings without slots was tuned on the oven instances, where 100 jobs at 3 ms per job get two.
_TUNED_JOBS = 100
_TUNED_SECONDS_PER_JOB = 0.003
_TUNED_COOLINGS = 2
_COOLINGS_EXPONENT = 0.5  # Further time goes equally into more coolings and into longer ones.
_MAX_COOLINGS = 100
# The best of several coolings has had little time for its minor objective terms, so it is polished.
_POLISH_SHARE = 0.25  # The share of the budget for the polish.
_POLISH_FIRST_SHARE = 0.35  # The share of the temperatures, at the hot end, that a polish skips.

# With staffed hours, a small delay can cost a whole night, so moves change the cost by more. This factor is tuned.
_HEAT_WITH_STAFFED_HOURS = 2.5


def anneal_shop(search: Search, params: Params, start: Solution) -> None:
    """Improve a schedule until the budget is used, and offer the results to the search."""
    if "unstaffed" in search.instance.rules:
        params = _heated(params, _HEAT_WITH_STAFFED_HOURS)
    with Team(search, params.threads) as team:
        annealers = [make_sequence_annealer(thread_search, params) for thread_search in team.searches]
        delay_dominates = annealers[0].delay_dominates
        if len(search.instance.machines) > _MAX_MACHINES_FOR_SLOTS:
            _anneal_with_restarts(team, params, annealers, start)
        elif delay_dominates and params.slot_share and _slots_are_worthwhile(search):
            _evolve_population(team, params, annealers, start)
        elif delay_dominates and is_nearly_plain(search.instance):
            machine_count = annealers[0].mean_available_machines(start)
            plain_solutions = solve_as_plain(search, machine_count, _PLAIN_SHARE, params.threads)
            best = min(start, *plain_solutions, key=rank_of)
            _cool_on_each_thread(team, annealers, best, deadline=1.0)
        else:
            _anneal_with_restarts(team, params, annealers, start)


def _heated(params: Params, factor: float) -> Params:
    """Return the parameters with all temperatures multiplied by a factor."""
    names = ("hot", "cold", "slot_hot", "slot_cold", "child_hot")
    return replace(params, **{name: factor * getattr(params, name) for name in names})


def _slots_are_worthwhile(search: Search) -> bool:
    """Return whether phase 1 is expected to help, given the constraints, the number of jobs and the budget."""
    jobs = len(search.instance)
    rules = set(search.instance.rules)
    if jobs > MAX_JOBS or rules & _RULES_THAT_BAR_SLOTS:
        return False
    min_effort = _MIN_EFFORT_UNEQUAL_MACHINES if rules & {"speed", "capacity"} else _MIN_EFFORT
    return jobs <= _SHORT_LIST_JOBS or relative_effort(search) >= min_effort


def _cool_on_each_thread(
    team: Team,
    annealers: list[SequenceAnnealer],
    start: Solution,
    deadline: float,
    first_share: float = 0.0,
    reheat: bool = False,
) -> Solution:
    """Run one cooling of phase 2 on each thread, offer the best result to the search, and return it."""
    search = team.searches[0]
    best_known = min(search.best or start, start, key=rank_of)
    for annealer in annealers:
        annealer.fit_to(best_known)
    results = team.step([partial(annealer.anneal, start, deadline, first_share, reheat) for annealer in annealers])
    best = min(results, key=rank_of)
    search.offer(best)
    return best


def _count_restart_steps(search: Search, params: Params, threads: int) -> int:
    """Return how many coolings each thread runs before the polish."""
    effort = threads * seconds_per_job(search) / _TUNED_SECONDS_PER_JOB * _TUNED_JOBS / len(search.instance)
    coolings = min(params.coolings * _TUNED_COOLINGS * effort**_COOLINGS_EXPONENT, _MAX_COOLINGS)
    return max(1, round(coolings / threads))


def _anneal_with_restarts(team: Team, params: Params, annealers: list[SequenceAnnealer], start: Solution) -> None:
    """Run independent coolings of phase 2 from the starting solution, and then polish the best result."""
    search = team.searches[0]
    if start is search.initial:
        # A whole cooling would destroy the user's schedule, so it is polished first.
        _cool_on_each_thread(team, annealers, start, _POLISH_SHARE, _POLISH_FIRST_SHARE)

    steps = _count_restart_steps(search, params, len(team))
    if suits_packing_population(annealers[0], steps * len(team)):
        evolve_packings(team, annealers, start, steps)
        return
    is_single_cooling = steps * len(team) == 1
    deadline = 1.0 if is_single_cooling else 1 - _POLISH_SHARE
    best = search.best or start
    for steps_left in range(steps, 0, -1):
        # Until a schedule is feasible, each cooling continues from the least infeasible one.
        restart = best if best.violation else start
        step_deadline = partial_deadline(search, 1 / steps_left, deadline)
        result = _cool_on_each_thread(team, annealers, restart, step_deadline, reheat=True)
        best = min(best, result, key=rank_of)
        if not search.running():
            return
    _cool_on_each_thread(team, annealers, best, deadline=1.0, first_share=_POLISH_FIRST_SHARE)


def _evolve_population(team: Team, params: Params, annealers: list[SequenceAnnealer], start: Solution) -> None:
    """Make parents and children as ``slots`` does, and then polish the best."""
    search = team.searches[0]
    threads = len(team)
    operators = [make_shop_operators(params, annealer, start) for annealer in annealers]
    coolings = count_coolings(search, params.parents, params.children, threads, len(start.start))
    evolution = Evolution(team, operators, coolings.parents)
    evolution.fit_to(start)

    if start is search.initial:
        # Phase 1 would lose the batches of the user's schedule, so that schedule also joins as a polished member.
        deadline = _PARENTS_SHARE * threads / coolings.parents
        evolution.add_member(operators[0].polish(start, deadline))
    if is_nearly_plain(search.instance):
        machine_count = operators[0].slot_annealer.rules.fill.machines
        plain_solutions = solve_as_plain(search, machine_count, _PLAIN_SHARE, threads)[: coolings.parents]
        evolution.fit_to(plain_solutions[0])
        evolution.add_polished(plain_solutions, search.progress() + _FITTING_SHARE)
    else:
        parents_share = _PARENTS_SHARE if coolings.children else 1.0
        evolution.add_parents(_FINAL_POLISH_START * parents_share)
    child_steps = max(1, coolings.children // threads)
    evolution.add_children(child_steps, _FINAL_POLISH_START)
    evolution.polish_best(_FINAL_POLISH_STEPS, deadline=1.0)

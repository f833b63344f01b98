"""The costs that the kernels for shops track incrementally, compared with a full evaluation of their batches."""

import math
import random

import numpy as np
import pytest

import pbs
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.slot_annealer import SlotAnnealer
from pbs.core.shop.dispatch_rule import dispatch
from pbs.core.shop.editing import apply_move
from pbs.core.shop.evaluation import evaluate_move
from pbs.core.shop.sequence_phase import propose_move
from pbs.core.shop.shop_slot_list import decode
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.slots.annealing import Cutoff
from pbs.core.solution import batches_of
from pbs.search.search import Search
from tests.shop.oracle import cost_of, random_shop

PENALTY = 7.0  # Any positive value will do.
with_and_without_calendars = pytest.mark.parametrize("calendars", [False, True])


def start_search(seed, **shape):
    """Return a search of a random shop, an annealer for it, and the schedule of the dispatching rule."""
    search = Search(random_shop(seed, **shape), seed, None, 10**6)
    return search, SequenceAnnealer(search, Params()), dispatch(search.shop, 1.0, search.in_time)


def current_solution(search, annealer):
    """Evaluate the annealer's current batches from scratch, and check that they hold every job once."""
    state = annealer.state
    lengths = state.sequence["length"]
    rows = np.concatenate([state.entry["row"][machine, 1 : length + 1] for machine, length in enumerate(lengths)])
    jobs = np.concatenate([state.members[row, : state.batch["count"][row]] for row in rows])
    assert sorted(jobs) == list(range(len(search.instance)))
    return shop_solution(search.shop, annealer.order[jobs], state.batch["count"][rows], state.batch["machine"][rows])


def assert_oracle_agrees(instance, solution):
    """Check a solution's cost against the oracle, for which an infeasible schedule costs infinity."""
    cost = math.inf if solution.violation else solution.cost
    assert cost == pytest.approx(cost_of(instance, batches_of(solution)))


@with_and_without_calendars
@pytest.mark.parametrize("seed", range(40))
def test_dispatch_schedules_every_job_at_the_cost_that_the_oracle_gives(seed, calendars):
    search, _, solution = start_search(seed, jobs=25, calendars=calendars)
    assert sorted(solution.jobs) == list(range(25))
    assert_oracle_agrees(search.instance, solution)


def random_move(shop, state, choices, rng, penalty):
    """Apply a random move, and return its predicted change. An infinite threshold makes the prediction exact."""
    if not propose_move(shop, state, choices, rng, np.inf):
        return 0.0
    change = evaluate_move(shop, state, penalty, np.inf)
    apply_move(shop, state)
    return change


@pytest.fixture(scope="module")
def apply_random_move():
    """Compile ``random_move``, since only compiled code can call the functions in it."""
    import numba

    return numba.njit(random_move, _nrt=False)


@with_and_without_calendars
@pytest.mark.parametrize("seed", range(40))
def test_every_batch_move_changes_the_cost_as_predicted(seed, calendars, apply_random_move):
    search, annealer, before = start_search(seed, jobs=25, limits=seed % 2, calendars=calendars)
    annealer.load(before)
    for _ in range(150):
        predicted = apply_random_move(annealer.shop, annealer.state, annealer.choices, search.rng, PENALTY)
        after = current_solution(search, annealer)
        assert annealer.state.status["violation"][0] == pytest.approx(after.violation, abs=1e-6)
        # With a makespan, the prediction also has a term for the machines' mean end, which is not a real cost.
        if "makespan" not in search.instance.objective:
            actual = after.cost - before.cost + PENALTY * (after.violation - before.violation)
            assert predicted == pytest.approx(actual, abs=1e-6)
        before = after
    assert_oracle_agrees(search.instance, after)


def estimated_and_exact_change(shop, state, choices, rng, penalty):
    """Return a random move's exact change, and its evaluation against a threshold just above that. Apply the move."""
    if not propose_move(shop, state, choices, rng, np.inf):
        return 0.0, 0.0
    exact = evaluate_move(shop, state, penalty, np.inf)
    # The bounds hold for one edit of a machine. For several they are only estimates.
    is_bounded = state.status[0].edit_count == 2 and state.edit[0].machine != state.edit[1].machine
    with_threshold = evaluate_move(shop, state, penalty, exact + 1e-6) if is_bounded else exact
    apply_move(shop, state)
    return with_threshold, exact


def test_the_bounds_on_later_batches_reject_no_acceptable_move_with_staffed_hours():
    import numba

    compiled = numba.njit(estimated_and_exact_change, _nrt=False)
    for seed in range(60):
        search, annealer, start = start_search(seed, jobs=30, machines=2, limits=False, calendars=True)
        annealer.load(start)
        for _ in range(400):
            with_threshold, exact = compiled(annealer.shop, annealer.state, annealer.choices, search.rng, PENALTY)
            assert with_threshold == pytest.approx(exact, abs=1e-6), seed


@with_and_without_calendars
@pytest.mark.parametrize("seed", range(40))
def test_slot_annealing_tracks_its_cost_and_keeps_the_constraints(seed, calendars):
    has_time_limits = seed % 2
    search, sequence_annealer, start = start_search(seed, jobs=30, limits=has_time_limits, calendars=calendars)
    annealer = SlotAnnealer(search, Params(), sequence_annealer, start)
    slots, _ = annealer.slots_of(start)
    annealed = annealer.anneal(slots, hot=1.0, deadline=1e-5)
    assert sorted(annealed.jobs) == list(range(30))
    # Only time limits may be violated.
    assert has_time_limits or annealed.violation == 0

    # After further moves, the running cost must equal that of decoding the same list from scratch.
    annealer.run_rounds(Cutoff(1.0, 0.2, 0.0, 0.0), sequence_annealer.temperatures.typical_change, 20)
    status = annealer.state.status
    tracked_cost = status["cost"][0]
    current_slots = annealer.state.slots[: status["length"][0]].copy()
    decode(sequence_annealer.shop, annealer.rules, annealer.state, current_slots)
    assert tracked_cost == pytest.approx(status["cost"][0], abs=1e-6)


@pytest.mark.parametrize("field", ["downtime", "unstaffed"])
@pytest.mark.parametrize("seed", range(30))
def test_interchangeable_machines_get_sequences_that_respect_their_calendars(seed, field):
    """A sequence on the wrong machine would meet other downtime, and the oracle would then give another cost."""
    draw = random.Random(seed)
    downtime_starts = [sorted(draw.sample(range(80), draw.randint(0, 2))) for _ in range(4)]
    periods = [[(start, start + draw.choice([0, 5])) for start in starts] for starts in downtime_starts]
    machines = [pbs.Machine(index, initial_family="1", **{field: pairs}) for index, pairs in enumerate(periods)]
    setups = [pbs.Setup("1", "2", 2), pbs.Setup("*", "3", 1)]
    jobs = pbs.generate(jobs=60, families=3, seed=seed).jobs
    instance = pbs.Instance(jobs, machines, 2, setups=setups, objective={"tardiness": 1, "run_time": 0.5})
    search = Search(instance, 1, None, 50)
    start = dispatch(search.shop, 1.0, in_time=lambda: False)
    annealer = SlotAnnealer(search, Params(), SequenceAnnealer(search, Params()), start)
    slots, _ = annealer.slots_of(start)
    annealed = annealer.anneal(slots, hot=1.0, deadline=1.0)
    assert annealer.rules.grouping["is_interchangeable"].sum() >= 2
    assert annealer.state.status["cost"][0] == pytest.approx(cost_of(search.instance, batches_of(annealed)))

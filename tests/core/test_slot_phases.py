"""Both phases track their cost by adding up changes. After thousands of moves, a full evaluation must agree."""

import numpy as np
import pytest

from pbs.algorithms.slots.annealer import Annealer
from pbs.algorithms.slots.slot_params import Params
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.batch_list import best_batches, load_batches
from pbs.search.search import Search
from tests.support import KINDS, cost_of_list, fits, random_instance

# A shape is (jobs, machines, capacity). Some have more machines, or more jobs per batch, than fit one vector of eight.
SHAPES = [(1, 1, 1), (12, 2, 1), (40, 1, 4), (140, 3, 8), (80, 12, 3), (70, 2, 20), (90, 27, 2)]
TEMPERATURES = (30, 1, 0.05)  # in units of the scale, from far hotter than a real cooling to nearly frozen
CUTOFF = Cutoff(gain_share=1.0, loss_share=0.2, margin=0.0, postponed_job=0.0)
COOLING_FACTOR = 0.9
ROUNDS = 10

pytestmark = [pytest.mark.parametrize("kind", KINDS), pytest.mark.parametrize("shape", SHAPES)]


def make_annealer(kind, shape):
    """Return an annealer for a random instance, and its starting solution."""
    search = Search(random_instance(2, kind, *shape), 2, None, None)
    start = search.construct(15, 1.5)
    return Annealer(search, Params(), search.problem, start), start


def checked_cost(annealer, jobs, counts):
    """Assert that the batches are feasible and contain every job once, and return their cost for a comparison."""
    instance = annealer.search.instance
    batches = [batch.tolist() for batch in np.split(annealer.order[jobs], np.cumsum(counts)[:-1])]
    assert sorted(sum(batches, [])) == list(range(len(instance)))
    assert all(fits(instance, batch) for batch in batches)
    return pytest.approx(cost_of_list(instance, batches), abs=1e-6)


def copy_of_records(state):
    """Return what phase 1 has recorded about each position of its list."""
    length = state.status["length"][0]
    timing = state.timing[:length][["placed", "start", "end", "waits"]]
    free_times = state.free.before[: length + 1]
    unplaced = state.unplaced_before[: length + 1]
    return timing.tolist(), free_times.tolist(), unplaced.tolist()


def test_the_cost_and_records_of_phase_1_match_a_full_decoding(kind, shape):
    annealer, start = make_annealer(kind, shape)
    state = annealer.slot_list
    status = state.status[0]
    slots, _ = annealer.slots_of(start)
    annealer.decode(slots)
    for temperature in TEMPERATURES:
        annealer.slot_phase.run_rounds(CUTOFF, temperature * annealer.scale.high, COOLING_FACTOR, ROUNDS)

        # Decoding overwrites the state, so everything is copied first.
        cost = status["cost"]
        best_cost = status["best_cost"]
        records = copy_of_records(state)
        current = state.slots[: status["length"]].copy()
        best = state.best[: status["best_length"]].copy()

        assert cost == checked_cost(annealer, *annealer.decode(current))
        assert records == copy_of_records(state)
        assert best_cost == checked_cost(annealer, *annealer.decode(best))


def test_the_costs_of_phase_2_match_a_full_evaluation_and_its_best_list_is_feasible(kind, shape):
    annealer, start = make_annealer(kind, shape)
    state = annealer.batch_list
    load_batches(annealer.tables, state, annealer.number[start.jobs], np.diff(start.first).astype(np.int64))
    for temperature in TEMPERATURES:
        annealer.batch_phase.run_rounds(CUTOFF, temperature * annealer.scale.high, COOLING_FACTOR, ROUNDS)
        rows = state.timing["row"][: state.status["length"][0]]
        job_numbers = [state.jobs[row, : state.batch["count"][row]] for row in rows]
        current = [annealer.order[numbers].tolist() for numbers in job_numbers]
        assert state.status["cost"][0] == pytest.approx(cost_of_list(annealer.search.instance, current), abs=1e-6)
        assert state.status["best_cost"][0] == checked_cost(annealer, *best_batches(state))
    assert state.status["best_cost"][0] <= start.cost + 1e-9

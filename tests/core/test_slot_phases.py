"""Both phases keep their cost by adding up changes. A plain re-evaluation must agree after thousands of moves."""

import numpy as np
import pytest

from pbs.algorithms.slots.annealer import Annealer
from pbs.algorithms.slots.slot_params import Params
from pbs.core.slots.annealing import Cutoff
from pbs.core.slots.batch_list import best_batches, start_from
from pbs.search.search import Search
from tests.support import KINDS, cost_of_list, fits, random_instance

SHAPES = [(1, 1, 1), (12, 2, 1), (40, 1, 4), (140, 3, 8), (80, 12, 3), (70, 2, 20), (90, 27, 2)]
CUTOFF = Cutoff(1.0, 0.2, 0.0, 0.0)
pytestmark = [pytest.mark.parametrize("kind", KINDS), pytest.mark.parametrize("shape", SHAPES)]


def annealer_for(kind, shape):
    search = Search(random_instance(2, kind, *shape), 2, None, None)
    start = search.construct(15, 1.5)
    return Annealer(search, Params(), search.problem, start), start


def plain_cost(annealer, jobs, sizes):
    instance = annealer.search.instance
    batches = [batch.tolist() for batch in np.split(annealer.order[jobs], np.cumsum(sizes)[:-1])]
    assert sorted(sum(batches, [])) == list(range(len(instance)))
    assert all(fits(instance, batch) for batch in batches)
    return pytest.approx(cost_of_list(instance, batches), abs=1e-6)


def records(state):
    length = state.status["length"][0]
    timing = state.timing[:length][["placed", "start", "end", "waits"]]
    return timing.tolist(), state.free.before[: length + 1].tolist(), state.unplaced_before[: length + 1].tolist()


def test_phase_1_keeps_its_cost_and_what_a_fresh_decoding_records(kind, shape):
    annealer, start = annealer_for(kind, shape)
    state = annealer.slot_list
    status = state.status[0]
    annealer.decode(annealer.slots_of(start)[0])
    for temperature in (30, 1, 0.05):
        annealer.slot_phase.rounds(CUTOFF, temperature * annealer.scale.high, 0.9, 10)
        cost, best_cost, kept = status["cost"], status["best_cost"], records(state)
        best = state.best[: status["best_length"]].copy()
        assert cost == plain_cost(annealer, *annealer.decode(state.slots[: status["length"]].copy()))
        assert kept == records(state)
        assert best_cost == plain_cost(annealer, *annealer.decode(best))


def test_phase_2_keeps_its_cost_and_a_feasible_best(kind, shape):
    annealer, start = annealer_for(kind, shape)
    state = annealer.batch_list
    start_from(annealer.tables, state, annealer.number[start.jobs], np.diff(start.first).astype(np.int64))
    for temperature in (30, 1, 0.05):
        annealer.batch_phase.rounds(CUTOFF, temperature * annealer.scale.high, 0.9, 10)
        rows = state.timing["row"][: state.status["length"][0]]
        current = [annealer.order[state.member[row, : state.batch["count"][row]]].tolist() for row in rows]
        assert state.status["cost"][0] == pytest.approx(cost_of_list(annealer.search.instance, current), abs=1e-6)
        assert state.status["best_cost"][0] == plain_cost(annealer, *best_batches(state))
    assert state.status["best_cost"][0] <= start.cost + 1e-9

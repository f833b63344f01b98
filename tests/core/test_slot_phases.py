"""Both phases keep their cost by adding up changes. A plain re-evaluation must agree after thousands of moves."""

import numpy as np
import pytest

from pbs.algorithms.slots.annealer import Annealer, slots_of
from pbs.algorithms.slots.params import Params
from pbs.core.slots.batch_list import best_batches, start_from
from pbs.core.slots.slot_list import decode
from pbs.core.slots.tables import set_keys
from pbs.search.search import Search
from tests.support import KINDS, cost_of_list, fits, random_instance

SHAPES = [(1, 1, 1), (12, 2, 1), (40, 1, 4), (140, 3, 8), (80, 12, 3), (70, 2, 20)]
pytestmark = [pytest.mark.parametrize("kind", KINDS), pytest.mark.parametrize("shape", SHAPES)]


def annealer_for(kind, shape):
    search = Search(random_instance(2, kind, *shape), 2, None, None)
    return Annealer(search, Params(), search.problem), search.construct(15, 1.5)


def plain_cost(annealer, jobs, sizes):
    instance = annealer.search.instance
    batches = [batch.tolist() for batch in np.split(annealer.order[jobs], np.cumsum(sizes)[:-1])]
    assert sorted(sum(batches, [])) == list(range(len(instance)))
    assert all(fits(instance, batch) for batch in batches)
    return pytest.approx(cost_of_list(instance, batches), abs=1e-6)


def test_phase_1_keeps_its_cost(kind, shape):
    annealer, start = annealer_for(kind, shape)
    tables, state = annealer.tables, annealer.slot_list
    status = state.status[0]
    set_keys(tables, 0.6)
    decode(tables, state, slots_of(annealer.problem, start))
    for temperature in (30, 1, 0.05):
        annealer.slot_rounds(temperature * tables.cost_unit, 10)
        assert status["cost"] == plain_cost(
            annealer, state.jobs, np.diff(state.timing["placed"][: status["length"] + 1])
        )
    best_cost = status["best_cost"]
    assert best_cost == plain_cost(annealer, *decode(tables, state, state.best[: status["best_length"]].copy()))


def test_phase_2_keeps_its_cost_and_a_feasible_best(kind, shape):
    annealer, start = annealer_for(kind, shape)
    state = annealer.batch_list
    start_from(annealer.tables, state, annealer.number[start.jobs], np.diff(start.first).astype(np.int64))
    for temperature in (30, 1, 0.05):
        annealer.batch_rounds(temperature * annealer.tables.cost_unit, 10)
        rows = state.timing["row"][: state.status["length"][0]]
        current = [annealer.order[state.member[row, : state.batch["count"][row]]].tolist() for row in rows]
        assert state.status["cost"][0] == pytest.approx(cost_of_list(annealer.search.instance, current), abs=1e-6)
        assert state.status["best_cost"][0] == plain_cost(annealer, *best_batches(state))
    assert state.status["best_cost"][0] <= start.cost + 1e-9

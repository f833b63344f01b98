"""What the kernels believe a state costs, against a plain evaluation of its batches."""

import math
import random

import numpy as np
import pytest

import pbs
from pbs.algorithms.shop.sequence_annealer import SequenceAnnealer
from pbs.algorithms.shop.shop_params import Params
from pbs.algorithms.shop.slot_annealer import SlotAnnealer
from pbs.core.shop.dispatch_rule import dispatch
from pbs.core.shop.editing import make_move
from pbs.core.shop.evaluation import change_of
from pbs.core.shop.sequence_phase import propose
from pbs.core.shop.shop_slot_list import decode
from pbs.core.shop.shop_timing import shop_solution
from pbs.core.slots.annealing import Cutoff
from pbs.core.solution import batches_of
from pbs.search.search import Search
from tests.shop.oracle import cost_of, random_shop


def started(seed, **shape):
    search = Search(random_shop(seed, **shape), seed, None, 10**6)
    return search, SequenceAnnealer(search, Params()), dispatch(search.shop, 1.0, search.in_time)


def present_solution(search, lines):
    state = lines.state
    rows = np.concatenate([state.step["row"][at, 1 : length + 1] for at, length in enumerate(state.line["length"])])
    jobs = np.concatenate([state.member[row, : state.batch["count"][row]] for row in rows])
    assert sorted(jobs) == list(range(len(search.instance)))
    return shop_solution(search.shop, lines.order[jobs], state.batch["count"][rows], state.batch["machine"][rows])


@pytest.mark.parametrize("seed", range(40))
def test_the_rule_places_every_job_and_is_costed_as_the_oracle_does(seed):
    search, _, solution = started(seed, jobs=25)
    assert sorted(solution.jobs) == list(range(25))
    assert (math.inf if solution.excess else solution.cost) == pytest.approx(
        cost_of(search.instance, batches_of(solution))
    )


def any_move(shop, state, choices, rng, fine):
    if not propose(shop, state, choices, rng, np.inf):
        return 0.0
    change = change_of(shop, state, fine, np.inf)
    make_move(shop, state)
    return change


@pytest.fixture(scope="module")
def make_any_move():
    import numba

    return numba.njit(any_move, _nrt=False)


@pytest.mark.parametrize("seed", range(40))
def test_every_move_of_batches_changes_the_cost_as_it_says(seed, make_any_move):
    search, lines, solution = started(seed, jobs=25, limits=seed % 2)
    lines.start_from(solution)
    for _ in range(150):
        change = make_any_move(lines.shop, lines.state, lines.choices, search.rng, 7.0)
        moved = present_solution(search, lines)
        assert lines.state.status["excess"][0] == pytest.approx(moved.excess, abs=1e-6)
        if "makespan" not in search.instance.objective:  # for which the search adds a guide
            assert change == pytest.approx(moved.cost - solution.cost + 7 * (moved.excess - solution.excess), abs=1e-6)
        solution = moved
    assert (math.inf if moved.excess else moved.cost) == pytest.approx(cost_of(search.instance, batches_of(moved)))


@pytest.mark.parametrize("seed", range(40))
def test_annealing_slots_keeps_its_cost_and_the_rules(seed):
    search, lines, solution = started(seed, jobs=30, limits=seed % 2)
    slots = SlotAnnealer(search, Params(), lines, solution)
    annealed = slots.anneal(slots.slots_of(solution)[0], 1.0, 1e-5)
    assert sorted(annealed.jobs) == list(range(30))
    assert seed % 2 or annealed.excess == 0
    slots.rounds(Cutoff(1.0, 0.2, 0.0, 0.0), lines.temperatures.size, 20)
    status = slots.state.status
    believed = status["cost"][0]
    decode(lines.shop, slots.rules, slots.state, slots.state.slots[: status["length"][0]].copy())
    assert believed == pytest.approx(status["cost"][0], abs=1e-6)


@pytest.mark.parametrize("seed", range(30))
def test_twins_end_up_with_chains_that_keep_their_stops(seed):
    draw = random.Random(seed)
    starts = [sorted(draw.sample(range(80), draw.randint(0, 2))) for _ in range(4)]
    machines = [
        pbs.Machine(at, downtime=[(start, start + draw.choice([0, 5])) for start in own], initial_family="1")
        for at, own in enumerate(starts)
    ]
    setups = [pbs.Setup("1", "2", 2), pbs.Setup("*", "3", 1)]
    search = Search(
        pbs.Instance(pbs.generate(jobs=60, families=3, seed=seed).jobs, machines, 2, setups=setups), 1, None, 50
    )
    slots = SlotAnnealer(
        search, Params(), SequenceAnnealer(search, Params()), start := dispatch(search.shop, 1.0, bool)
    )
    annealed = slots.anneal(slots.slots_of(start)[0], 1.0, 1.0)
    assert slots.rules.twins["has_twin"].sum() >= 2
    assert slots.state.status["cost"][0] == pytest.approx(cost_of(search.instance, batches_of(annealed)))

"""Every move's change of cost, against moves made on plain lists."""

import itertools

import numba
import numpy as np
import pytest

from pbs.core.sequences.descent import RVND, SINGLE, descend, new_descent
from pbs.core.sequences.distance import batch_labels, distance
from pbs.core.sequences.moves import apply_best, new_best_move, seek_any_move
from pbs.core.sequences.neighbourhoods import scan
from pbs.core.sequences.perturbations import perturb
from pbs.core.sequences.shakes import SHAKES, shake
from pbs.core.sequences.state import encode, new_sequences, restore, solution_of
from pbs.core.solution import batches_of, from_lists
from pbs.model.checker import checked_cost
from pbs.model.operators import NEIGHBOURHOODS, PERTURBATIONS
from pbs.model.schedule import earliest_schedule
from pbs.search.search import Search
from tests.support import KINDS, cost_of_lines, fits, random_instance


@numba.njit
def best_move(state, best, capacity, kind, source, target):
    seek_any_move(best)
    scan(state, best, capacity, kind, source, target, target + 1)
    if best.score[0].change < np.inf:
        apply_best(state, best)
    return best.score[0].change


def shuffled_state(instance, seed):
    search = Search(instance, seed, None, None)
    state = new_sequences(search.problem)
    encode(search.problem, state, search.construct(15, 1.5))
    for kind in range(len(PERTURBATIONS)):
        perturb(search.problem, state, search.rng, state.encoding.copy(), kind, 2)
    return search, state, restore(search.problem, state, state.encoding.copy())


def checked(search, state):
    return checked_cost(earliest_schedule(search.instance, batches_of(solution_of(search.problem, state.encoding))))


def sequences_of(search, state):
    lines = [[] for _ in search.instance.machines]
    for machine, jobs in batches_of(solution_of(search.problem, state.encoding)):
        lines[machine].append(jobs)
    return lines


def neighbours(lines, name):
    """Each as {place: batch}, and perhaps a gap with a batch to put in."""
    places = [(machine, at) for machine, line in enumerate(lines) for at in range(len(line))]
    gaps = [(machine, at) for machine, line in enumerate(lines) for at in range(len(line) + 1)]
    batch = {place: lines[place[0]][place[1]] for place in places}

    def without(place, job):
        return [other for other in batch[place] if other != job]

    for one, other in itertools.permutations(places, 2):
        same_machine = one[0] == other[0]
        if name == "batch_swap" or (name == "batch_swap_bilyk" and not same_machine):
            yield {one: batch[other], other: batch[one]}, None
        if name == "batch_merge" and (one < other or not same_machine):
            yield {one: batch[one] + batch[other], other: []}, None
        for job in batch[one]:
            if name.startswith("job_insertion") and (same_machine or "queiroga" not in name):
                yield {one: without(one, job), other: [*batch[other], job]}, None
            for mate in batch[other] if name == "job_swap" else []:
                yield {one: [*without(one, job), mate], other: [*without(other, mate), job]}, (None, [job, mate])
    for one, gap in itertools.product(places, gaps):
        if name == "batch_insertion":
            yield {one: []}, (gap, batch[one])
        if name == "job_insertion" or (name == "job_insertion_queiroga" and one[0] == gap[0]):
            yield from (({one: without(one, job)}, (gap, [job])) for job in batch[one])


def least_cost_nearby(instance, lines, name):
    costs = [cost_of_lines(instance, lines)]
    for changes, extra in neighbours(lines, name):
        new = [
            [changes.get((machine, at), batch) for at, batch in enumerate(line)] for machine, line in enumerate(lines)
        ]
        if extra and extra[0]:
            new[extra[0][0]].insert(extra[0][1], extra[1])
        one_family = not extra or len({instance.families[job] for job in extra[1]}) == 1
        if one_family and all(fits(instance, batch) for batch in changes.values()):
            costs.append(cost_of_lines(instance, new))
    return min(costs)


@pytest.mark.parametrize("kind", KINDS)
def test_the_change_of_every_move_is_the_checkers(kind):
    moves = 0
    for seed in range(2):
        search, state, cost = shuffled_state(random_instance(seed, kind, jobs=11, capacity=3), seed)
        encoding, batches = state.encoding.copy(), int(state.batches[0])
        sources = np.flatnonzero(np.diff(state.first[: batches + 1])).tolist()
        for move in itertools.product(range(len(NEIGHBOURHOODS)), sources, range(batches)):
            restore(search.problem, state, encoding)
            if (change := best_move(state, new_best_move(), search.problem.capacity, *move)) < np.inf:
                assert checked(search, state) == pytest.approx(cost + change, abs=1e-7)
                moves += 1
    assert moves > 100


@pytest.mark.parametrize("name", NEIGHBOURHOODS[:-1])  # the last one scans a random batch only
@pytest.mark.parametrize("kind", KINDS)
def test_cut_offs_never_hide_the_best_move(kind, name):
    for seed in range(4):
        instance = random_instance(seed, kind, jobs=14)
        search, state, _ = shuffled_state(instance, seed)
        expected = least_cost_nearby(instance, sequences_of(search, state), name)
        found = descend(search.problem, state, new_descent([name], SINGLE), search.rng, lambda: True)
        assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_descent_ends_where_no_neighbourhood_improves(kind):
    instance = random_instance(1, kind, jobs=16)
    search, state, _ = shuffled_state(instance, 1)
    cost = descend(search.problem, state, new_descent(NEIGHBOURHOODS[:5], RVND), search.rng, lambda: True)
    for name in NEIGHBOURHOODS[:5]:
        assert least_cost_nearby(instance, sequences_of(search, state), name) == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("jobs", [1, 2, 15])
def test_perturbations_and_shakes_keep_a_solution_feasible(kind, jobs):
    search, state, _ = shuffled_state(random_instance(3, kind, jobs=jobs), 3)
    moves = [(perturb, number, 3) for number in range(len(PERTURBATIONS))] + [(shake, *entry) for entry in SHAKES]
    for move, number, strength in moves * 3:
        move(search.problem, state, search.rng, state.encoding.copy(), number, strength)
        assert checked(search, state) == pytest.approx(restore(search.problem, state, state.encoding.copy()), abs=1e-7)


def test_distance_of_table_4_1():
    search = Search(random_instance(0, "benchmark", jobs=10, machines=1), 0, None, None)
    state, labels = new_sequences(search.problem), []
    for batches in ([[0, 1], [2, 3], [4], [5, 6], [7, 8], [9]], [[4], [2, 3, 9], [0, 1], [7, 8], [5, 6]]):
        encode(search.problem, state, from_lists(search.problem, batches))
        labels.append(batch_labels(state.encoding, 10))
    assert distance(*labels) == 3

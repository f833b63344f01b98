"""The move evaluation of the published methods, compared with the checker and with moves made on plain lists."""

import itertools
from typing import NamedTuple

import numba
import numpy as np
import pytest

from pbs.core.sequences.descent import RVND, SINGLE_SCAN, descend, new_descent
from pbs.core.sequences.distance import batch_labels, distance
from pbs.core.sequences.moves import apply_best_move, new_best_move, seek_any_move
from pbs.core.sequences.neighbourhoods import scan
from pbs.core.sequences.perturbations import perturb
from pbs.core.sequences.shakes import SHAKES, shake
from pbs.core.sequences.state import decode_solution, encode, new_sequences, restore
from pbs.core.solution import batches_of, from_lists
from pbs.model.checker import checked
from pbs.model.operators import NEIGHBOURHOODS, PERTURBATIONS
from pbs.model.timing import earliest_schedule
from pbs.search.search import Search
from tests.support import KINDS, cost_of_lines, fits, random_instance


@numba.njit
def apply_best_move_between(state, best, capacity, neighbourhood, source, target):
    """Apply the best move between two batches. Return its predicted change of cost, or infinity if there is none."""
    seek_any_move(best)
    scan(state, best, capacity, neighbourhood, source, target, target + 1)
    if best.status[0].cost_change < np.inf:
        apply_best_move(state, best)
    return best.status[0].cost_change


def perturbed_state(instance, seed):
    """Return a search, a state that holds a TWD schedule after every kind of perturbation, and the state's cost."""
    search = Search(instance, seed, None, None)
    state = new_sequences(search.problem)
    encode(search.problem, state, search.construct(15, 1.5))
    for perturbation in range(len(PERTURBATIONS)):
        perturb(search.problem, state, search.rng, state.encoding.copy(), perturbation, 2)
    return search, state, restore(search.problem, state, state.encoding.copy())


def checker_cost(search, state):
    """Return the state's cost according to the independent checker, which raises if it is infeasible."""
    batches = batches_of(decode_solution(search.problem, state.encoding))
    return checked(earliest_schedule(search.instance, batches)).cost


def as_sequences(search, state):
    """Return the state as one list of batches per machine."""
    sequences = [[] for _ in search.instance.machines]
    for machine, jobs in batches_of(decode_solution(search.problem, state.encoding)):
        sequences[machine].append(jobs)
    return sequences


class Position(NamedTuple):
    machine: int
    order: int


class ListMove(NamedTuple):
    """A move on plain lists: new contents for some batches, and optionally a new batch in a gap."""

    changed: dict[Position, list[int]]
    gap: Position | None = None
    inserted: list[int] | None = None


def enumerate_moves(instance, sequences, name):
    """Yield every move of the named neighbourhood, including moves that make a batch infeasible."""
    batch = {}
    gaps = []
    for machine, sequence in enumerate(sequences):
        batch |= {Position(machine, order): jobs for order, jobs in enumerate(sequence)}
        gaps += [Position(machine, order) for order in range(len(sequence) + 1)]

    def without(position, job):
        return [other for other in batch[position] if other != job]

    for source, target in itertools.permutations(batch, 2):
        same_machine = source.machine == target.machine
        if name == "batch_swap" or (name == "batch_swap_bilyk" and not same_machine):
            yield ListMove({source: batch[target], target: batch[source]})
        if name == "batch_merge" and (source < target or not same_machine):
            yield ListMove({source: batch[source] + batch[target], target: []})
        if name.startswith("job_insertion") and (same_machine or name != "job_insertion_queiroga"):
            for job in batch[source]:
                yield ListMove({source: without(source, job), target: [*batch[target], job]})
        if name == "job_swap":
            for job, other in itertools.product(batch[source], batch[target]):
                if instance.families[job] == instance.families[other]:
                    yield ListMove({source: [*without(source, job), other], target: [*without(target, other), job]})
    for source, gap in itertools.product(batch, gaps):
        if name == "batch_insertion":
            yield ListMove({source: []}, gap, batch[source])
        if name == "job_insertion" or (name == "job_insertion_queiroga" and source.machine == gap.machine):
            for job in batch[source]:
                yield ListMove({source: without(source, job)}, gap, [job])


def best_neighbour_cost(instance, sequences, name):
    """Return the lowest cost among a solution and its feasible neighbours, by brute force."""
    costs = [cost_of_lines(instance, sequences)]
    for move in enumerate_moves(instance, sequences, name):
        if not all(fits(instance, batch) for batch in move.changed.values()):
            continue
        neighbour = [list(sequence) for sequence in sequences]
        for position, batch in move.changed.items():
            neighbour[position.machine][position.order] = batch
        if move.gap is not None:
            neighbour[move.gap.machine].insert(move.gap.order, move.inserted)
        costs.append(cost_of_lines(instance, neighbour))
    return min(costs)


@pytest.mark.parametrize("kind", KINDS)
def test_the_predicted_change_of_every_move_matches_the_checker(kind):
    checked_moves = 0
    for seed in range(2):
        search, state, cost = perturbed_state(random_instance(seed, kind, jobs=11, capacity=3), seed)
        encoding = state.encoding.copy()
        batch_count = int(state.batch_count[0])
        job_counts = np.diff(state.first_entry[: batch_count + 1])
        sources = np.flatnonzero(job_counts).tolist()
        for move in itertools.product(range(len(NEIGHBOURHOODS)), sources, range(batch_count)):
            restore(search.problem, state, encoding)
            change = apply_best_move_between(state, new_best_move(), search.problem.capacity, *move)
            if change < np.inf:
                assert checker_cost(search, state) == pytest.approx(cost + change, abs=1e-7)
                checked_moves += 1
    assert checked_moves > 100


@pytest.mark.parametrize("name", NEIGHBOURHOODS[:-1])  # The last one scans only one random batch.
@pytest.mark.parametrize("kind", KINDS)
def test_the_lower_bounds_never_reject_the_best_move(kind, name):
    for seed in range(4):
        instance = random_instance(seed, kind, jobs=14)
        search, state, _ = perturbed_state(instance, seed)
        expected = best_neighbour_cost(instance, as_sequences(search, state), name)
        cost = descend(search.problem, state, new_descent([name], SINGLE_SCAN), search.rng, lambda: True)
        assert cost == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_descent_ends_at_a_local_optimum_of_every_neighbourhood(kind):
    instance = random_instance(1, kind, jobs=16)
    search, state, _ = perturbed_state(instance, 1)
    names = NEIGHBOURHOODS[:5]  # The others are subsets of these.
    cost = descend(search.problem, state, new_descent(names, RVND), search.rng, lambda: True)
    for name in names:
        assert best_neighbour_cost(instance, as_sequences(search, state), name) == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("jobs", [1, 2, 15])
def test_perturbations_and_shakes_keep_a_solution_feasible(kind, jobs):
    search, state, _ = perturbed_state(random_instance(3, kind, jobs=jobs), 3)
    perturbations = [(perturb, number, 3) for number in range(len(PERTURBATIONS))]
    shakes = [(shake, number, strength) for number, strength in SHAKES]
    for apply, number, strength in (perturbations + shakes) * 3:
        apply(search.problem, state, search.rng, state.encoding.copy(), number, strength)
        cost = restore(search.problem, state, state.encoding.copy())
        assert checker_cost(search, state) == pytest.approx(cost, abs=1e-7)


def test_the_distance_matches_the_example_in_table_4_1():
    search = Search(random_instance(0, "benchmark", jobs=10, machines=1), 0, None, None)
    state = new_sequences(search.problem)

    def labels_of(batches):
        encode(search.problem, state, from_lists(search.problem, batches))
        return batch_labels(state.encoding, 10)

    first = labels_of([[0, 1], [2, 3], [4], [5, 6], [7, 8], [9]])
    second = labels_of([[4], [2, 3, 9], [0, 1], [7, 8], [5, 6]])
    assert distance(first, second) == 3  # Only jobs 2, 3 and 9 are batched differently. The order does not matter.

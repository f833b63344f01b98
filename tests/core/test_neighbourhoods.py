"""Every move's change of cost, against moves made on plain lists."""

import itertools

import numba
import numpy as np
import pytest

from pbs.algorithms.search import Search
from pbs.core.descent import RVND, SINGLE, descend, new_descent
from pbs.core.distance import batch_labels, distance
from pbs.core.layout import batches_of, from_lists
from pbs.core.moves import apply_best, forget, new_best
from pbs.core.neighbourhoods import scan
from pbs.core.perturbations import perturb
from pbs.core.plan import layout_of, load, new_plan, restore
from pbs.core.shakes import SHAKES, shake
from pbs.model.checker import checked_cost
from pbs.model.operators import NEIGHBOURHOODS, PERTURBATIONS
from pbs.model.schedule import earliest_schedule
from tests.support import KINDS, cost_of_lines, fits, random_instance


@numba.njit
def best_move(plan, best, capacity, kind, source, target):
    forget(best, True, 0.0)
    scan(plan, best, capacity, kind, source, target, target + 1)
    if best.score[0].change < np.inf:
        apply_best(plan, best)
    return best.score[0].change


def shuffled_plan(instance, seed):
    search = Search(instance, seed, None, None)
    plan = new_plan(search.problem)
    load(search.problem, plan, search.construct(15, 1.5))
    for kind in range(len(PERTURBATIONS)):
        perturb(search.problem, plan, search.rng, plan.genes.copy(), kind, 2)
    return search, plan, restore(search.problem, plan, plan.genes.copy())


def checked(search, plan):
    return checked_cost(earliest_schedule(search.instance, batches_of(layout_of(search.problem, plan.genes))))


def lines_of(search, plan):
    lines = [[] for _ in search.instance.machines]
    for machine, jobs in batches_of(layout_of(search.problem, plan.genes)):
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
        search, plan, cost = shuffled_plan(random_instance(seed, kind, jobs=11, capacity=3), seed)
        genes, batches = plan.genes.copy(), int(plan.count[0])
        sources = np.flatnonzero(np.diff(plan.first[: batches + 1])).tolist()
        for move in itertools.product(range(len(NEIGHBOURHOODS)), sources, range(batches)):
            restore(search.problem, plan, genes)
            if (change := best_move(plan, new_best(), search.problem.capacity, *move)) < np.inf:
                assert checked(search, plan) == pytest.approx(cost + change, abs=1e-7)
                moves += 1
    assert moves > 100


@pytest.mark.parametrize("name", NEIGHBOURHOODS[:-1])  # the last one scans a random batch only
@pytest.mark.parametrize("kind", KINDS)
def test_cut_offs_never_hide_the_best_move(kind, name):
    for seed in range(4):
        instance = random_instance(seed, kind, jobs=14)
        search, plan, _ = shuffled_plan(instance, seed)
        expected = least_cost_nearby(instance, lines_of(search, plan), name)
        found = descend(search.problem, plan, new_descent([name], SINGLE), search.rng, lambda: True)
        assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_descent_ends_where_no_neighbourhood_improves(kind):
    instance = random_instance(1, kind, jobs=16)
    search, plan, _ = shuffled_plan(instance, 1)
    cost = descend(search.problem, plan, new_descent(NEIGHBOURHOODS[:5], RVND), search.rng, lambda: True)
    for name in NEIGHBOURHOODS[:5]:
        assert least_cost_nearby(instance, lines_of(search, plan), name) == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("jobs", [1, 2, 15])
def test_perturbations_and_shakes_keep_a_plan_feasible(kind, jobs):
    search, plan, _ = shuffled_plan(random_instance(3, kind, jobs=jobs), 3)
    moves = [(perturb, number, 3) for number in range(len(PERTURBATIONS))] + [(shake, *entry) for entry in SHAKES]
    for move, number, strength in moves * 3:
        move(search.problem, plan, search.rng, plan.genes.copy(), number, strength)
        assert checked(search, plan) == pytest.approx(restore(search.problem, plan, plan.genes.copy()), abs=1e-7)


def test_distance_of_table_4_1():
    search = Search(random_instance(0, "benchmark", jobs=10, machines=1), 0, None, None)
    plan, labels = new_plan(search.problem), []
    for batches in ([[0, 1], [2, 3], [4], [5, 6], [7, 8], [9]], [[4], [2, 3, 9], [0, 1], [7, 8], [5, 6]]):
        load(search.problem, plan, from_lists(search.problem, batches))
        labels.append(batch_labels(plan.genes, 10))
    assert distance(*labels) == 3

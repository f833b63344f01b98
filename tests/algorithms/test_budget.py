import pytest

import pbs
from pbs.algorithms.annealing.budget import count_coolings, relative_effort
from pbs.algorithms.slots.slot_params import Params
from pbs.search.search import Search


def search(jobs, seconds, iterations=None):
    return Search(pbs.generate(jobs=jobs), 1, seconds, iterations)


@pytest.mark.parametrize(
    ("jobs", "seconds", "iterations", "effort"),
    [
        (300, 0.3, None, 1),  # the budget of the tuning
        (60, 0.6, None, 10),
        (600, 0.6, None, 0.25),  # twice as long a list needs four times the time a job
        (300, 99, 4500, 1),  # 0.3 s at 15,000 rounds a second: the iterations decide
    ],
)
def test_relative_effort(jobs, seconds, iterations, effort):
    assert relative_effort(search(jobs, seconds, iterations)) == pytest.approx(effort)


def test_coolings_grow_with_the_budget_from_one_parent_without_children():
    counts = [
        count_coolings(search(300, seconds), Params().parents, Params().children, 1)
        for seconds in (0.0003, 0.3, 30, 3e6)
    ]
    assert counts[0] == (1, 0)
    assert counts[1] == (Params().parents, Params().children)
    assert counts[2] == (30, 352)  # 6 x 100 ** 0.35, and 28 x 100 ** 0.55
    assert counts[3].parents == 200

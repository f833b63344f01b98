"""The annealing algorithms scale their numbers of parents and children to the budget."""

import pytest

import pbs
from pbs.algorithms.annealing.budget import count_coolings, relative_effort
from pbs.algorithms.slots.slot_params import Params
from pbs.search.search import Search


def make_search(jobs, seconds, iterations=None):
    return Search(pbs.generate(jobs=jobs), 1, seconds, iterations)


@pytest.mark.parametrize(
    ("jobs", "seconds", "iterations", "effort"),
    [
        (300, 0.3, None, 1),  # This is the tuned budget of 0.001 s per job.
        (60, 0.6, None, 10),  # This is ten times as much per job.
        (600, 0.6, None, 0.25),  # A list of twice the length needs four times as much time per job.
        (300, 99, 4500, 1),  # The iterations take precedence, and at 15,000 per second they equal 0.3 s.
    ],
)
def test_relative_effort(jobs, seconds, iterations, effort):
    assert relative_effort(make_search(jobs, seconds, iterations)) == pytest.approx(effort)


def test_coolings_grow_with_the_budget_from_one_parent_without_children():
    params = Params()

    def coolings_in(seconds):
        return count_coolings(make_search(300, seconds), params.parents, params.children, threads=1)

    assert coolings_in(0.0003) == (1, 0)
    assert coolings_in(0.3) == (params.parents, params.children)  # This is the tuned budget.
    assert coolings_in(30) == (30, 352)  # These are 6 * 100**0.35 and 28 * 100**0.55.
    assert coolings_in(3e6).parents == 200  # This is the upper limit.

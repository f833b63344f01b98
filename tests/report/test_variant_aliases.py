"""A variant's runs are the same under each of its names."""

import pytest

import pbs
from pbs.runner.rows import identity_columns, plan_table
from pbs.runner.run import Budget, Variant, all_runs
from pbs.store.plans import write_plan
from pbs.store.store import Store
from tests.stores import row, store_of

INSTANCE = pbs.generate(jobs=24)


def pils_runs(seeds, **params):
    """Return runs of pils, named after the given parameters even where these are the defaults."""
    variant = Variant.of("pils", params, named=params)
    return all_runs([INSTANCE], [variant], [Budget(time_limit=1)], seeds)


def store_finished(runs, cost):
    store_of([row("", "", cost) | identity_columns(run) for run in runs])


def mean_costs(study, **arguments):
    ranking = study.table("summary", **arguments).to_arrow().to_pylist()
    return {line["variant"]: line["mean cost"] for line in ranking}


@pytest.mark.parametrize("name", ["pils", "pils:it_lim=250", "pils:it_lim=250#1"])
def test_each_name_gives_all_runs_of_its_variant(name):
    store_finished(pils_runs([1]), 40)
    store_finished(pils_runs([2], it_lim=250), 60)
    store_finished(pils_runs([1], it_lim=500), 70)
    # it_lim=250 is the default, so the first two runs are of one variant, and the third is not.
    assert mean_costs(pbs.read_study(), algos=[name]) == {name.removesuffix("#1"): 50}


def test_two_names_of_one_variant_count_its_runs_once():
    store_finished(pils_runs([1]), 40)
    store_finished(pils_runs([2], it_lim=250), 60)
    assert list(mean_costs(pbs.read_study(), algos="pils,pils:it_lim=250").values()) == [50]


def test_a_sweep_that_finds_its_runs_done_keeps_its_own_names():
    store_finished(pils_runs([1], it_lim=250), 40)
    sweep = {"algos": "pils", "grid": {"pils": {"lam": [10]}}, "instances": INSTANCE, "reps": 1, "time_limit": 1}
    assert mean_costs(pbs.sweep(**sweep)) == {"pils:lam=10": 40}
    assert mean_costs(pbs.sweep(**sweep, labels={"P": "pils:lam=10"})) == {"P": 40}
    assert mean_costs(pbs.read_study(), algos="pils:lam=10") == {"pils:lam=10": 40}
    with pytest.raises(pbs.InputError, match="unknown variant 'pils:lam=20'"):
        mean_costs(pbs.read_study(), algos="pils:lam=20")


def test_unfinished_runs_planned_under_another_name_get_a_note():
    store_finished(pils_runs([1], it_lim=250), 40)
    write_plan(Store("results"), plan_table(pils_runs([1, 2, 3], lam=10)))
    assert "Not finished: 2 planned runs" in " ".join(pbs.read_study().table("summary").notes)

"""Staffed hours and forbidden changeovers in the solvers, against enumeration and examples worked out by hand."""

import dataclasses
import itertools
import math
import random

import pytest

import pbs
from pbs.model.timing import earliest_schedule
from tests.shop.oracle import brute_force, cost_of, random_shop

NIGHTS = [(24 * day - 2, 24 * day + 6) for day in range(10)]  # staffed from 06:00 to 22:00


@pytest.mark.parametrize("seed", range(150))
def test_small_shops_with_calendars_are_solved_to_optimality_or_found_infeasible(seed):
    instance = random_shop(seed, calendars=True)
    optimum = brute_force(instance)
    if optimum == math.inf:
        cause = r"job.* on machine .*(latest_start|downtime|staffed|forbidden)"
        with pytest.raises(pbs.InfeasibleError, match=cause):
            pbs.solve(instance, iterations=300)
    else:
        assert pbs.solve(instance, iterations=300).cost == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(40))
def test_the_checker_and_the_oracle_agree_on_random_orders(seed):
    """The timer places the batches, the checker judges them, and the oracle does both in its own way."""
    draw = random.Random(seed)
    instance = random_shop(seed, jobs=6, calendars=True, time=draw.choice([1, 1 / 64]))
    for _ in range(30):
        order = draw.sample(range(6), 6)
        batches = [(draw.choice(instance.shop.fits[job].nonzero()[0].tolist()), [job]) for job in order]
        verdict = pbs.check(instance, earliest_schedule(instance, batches))
        assert (verdict.cost if verdict.feasible else math.inf) == pytest.approx(cost_of(instance, batches))


def solve_one_job(hours, release=0, setups=(), **machine):
    job = pbs.Job(family="b", processing_time=hours, release=release, due=0)
    instance = pbs.Instance([job], [pbs.Machine("A", initial_family="a", **machine)], 1, setups=setups)
    return pbs.solve(instance, iterations=5)


@pytest.mark.parametrize(
    ("arguments", "start", "cycle_end", "end"),
    [
        ({"hours": 20}, 6, 26, 30),
        ({"hours": 16}, 6, 22, 22),  # unloaded as the staff leave
        ({"hours": 1, "release": 22}, 22, 23, 30),  # loaded as they leave
        ({"hours": 1, "release": 22.5}, 30, 31, 31),
        ({"hours": 1, "free_at": 21, "setups": [pbs.Setup("a", "b", 2)]}, 32, 33, 33),  # no set-up over night
        ({"hours": 17, "downtime": [(24, 40)]}, 6, 23, 30),  # a finished load may wait through downtime
        ({"hours": 17, "downtime": [(24, math.inf)]}, 6, 23, 30),
        ({"hours": 19, "downtime": [(24, 40)]}, 40, 59, 59),  # but its cycle may not run into it
        ({"hours": 20, "unstaffed": [(0, 6), (22, 26), (26, 50)]}, 6, 26, 50),  # nobody comes between two periods
    ],
)
def test_a_batch_is_loaded_and_unloaded_while_somebody_is_there(arguments, start, cycle_end, end):
    result = solve_one_job(**{"unstaffed": NIGHTS} | arguments)
    (row,) = result.schedule.rows()
    assert (row["start"], row["cycle_end"], row["end"], result.cost) == (start, cycle_end, end, end)


def test_run_time_leaves_out_the_wait_for_the_staff():
    machine = pbs.Machine("A", unstaffed=NIGHTS)
    instance = pbs.Instance([pbs.Job(processing_time=20)], [machine], 1, objective={"run_time": 1})
    plan = pbs.solve(instance, iterations=5)
    assert plan.cost == 20
    assert pbs.check(instance, dataclasses.replace(plan.schedule, frozen_until=10)).cost == 20


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"hours": 17, "downtime": [*NIGHTS, (238, math.inf)]}, "takes 17, which is longer than any open period.* 16"),
        ({"hours": 5, "release": 20, "unstaffed": [(22, math.inf)]}, "longer than any open period.* 2"),
        ({"hours": 1, "release": 30, "unstaffed": [(22, math.inf)]}, "nobody to load"),
        ({"hours": 1, "setups": [pbs.Setup("a", "b", forbidden=True)]}, "changeover from a to b is forbidden"),
        (
            {"hours": 10, "downtime": [*NIGHTS, (238, math.inf)], "setups": [pbs.Setup("a", "b", 7)]},
            "set-up of 7 to b and the cycle of 10 are together longer",
        ),
        (
            {"hours": 1, "unstaffed": [*NIGHTS, (238, math.inf)], "setups": [pbs.Setup("a", "b", 17)]},
            "set-up of 17 to b is longer than any staffed period",
        ),
    ],
)
def test_the_error_names_the_job_and_the_cause(arguments, cause):
    with pytest.raises(pbs.InfeasibleError, match=f"job 1 on machine A: .*{cause}") as raised:
        solve_one_job(**arguments)
    assert "238" not in str(raised.value)


def test_two_families_that_exclude_each_other_are_named():
    jobs = [pbs.Job(family=family, processing_time=1, due=0) for family in ("nut", "plain")]
    setups = [pbs.Setup("nut", "plain", forbidden=True), pbs.Setup("plain", "nut", forbidden=True)]
    with pytest.raises(pbs.InfeasibleError, match=r"changeover from (nut to plain|plain to nut) is forbidden"):
        pbs.solve(pbs.Instance(jobs, 1, 1, setups=setups), iterations=20)


def test_a_job_that_is_longer_than_the_weekly_hours_is_bad_input(tmp_path):
    (tmp_path / "jobs.csv").write_text("job,duration (h),release,due\nK7,13,2026-06-01 07:00,2026-06-05 12:00\n")
    (tmp_path / "machines.csv").write_text("machine,capacity,hours\nKiln,2,Mon-Fri 07:00-19:00\n")
    with pytest.raises(pbs.InputError, match=r"(?s)K7.*13 h.*12 h.*staffed_hours") as raised:
        pbs.solve(pbs.read_instance(tmp_path), iterations=5)
    assert isinstance(raised.value, pbs.InfeasibleError)  # which earlier releases raised

    (tmp_path / "machines.csv").write_text("machine,capacity,staffed_hours\nKiln,2,Mon-Fri 07:00-19:00\n")
    (row,) = pbs.solve(pbs.read_instance(tmp_path), iterations=5).schedule.rows()
    assert str(row["end"]) == "2026-06-02 07:00:00"


@pytest.mark.parametrize("machines", [1, 3])
@pytest.mark.parametrize("only_to_the_next", [False, True])
def test_dispatch_finds_the_one_allowed_order_against_the_due_dates(machines, only_to_the_next):
    """Glazes go from light to dark, and the dark ones are due first."""
    jobs = [pbs.Job(family=job % 8, processing_time=3, release=job, due=200 - 25 * (job % 8)) for job in range(160)]
    allowed = range(2 if only_to_the_next else 8)
    setups = [pbs.Setup(a, b, forbidden=b - a not in allowed) for a in range(8) for b in range(8)]
    plan = pbs.solve(pbs.Instance(jobs, machines, 4, setups=setups), "dispatch").schedule
    for machine in range(1, machines + 1):
        families = [int(plan.family_of(batch)) for batch in plan.batches if batch.machine == machine]
        assert all(after - before in allowed for before, after in itertools.pairwise(families))


def test_dispatch_splits_a_batch_to_separate_two_families():
    families = ["rinse", "rinse", "acid", "lye"]
    jobs = [
        pbs.Job(family=family, processing_time=1, due=0, weight=9 if family == "rinse" else 1) for family in families
    ]
    pairs = [("new", "acid"), ("new", "lye"), ("acid", "lye"), ("lye", "acid")]
    setups = [pbs.Setup(*pair, forbidden=True) for pair in pairs]
    instance = pbs.Instance(jobs, [pbs.Machine("A", initial_family="new")], 2, setups=setups)
    assert pbs.solve(instance, "dispatch").cost == 9 * 1 + 2 + 9 * 3 + 4


def test_only_what_has_an_effect_changes_the_hash():
    def hash_with(unstaffed=(), setups=()):
        jobs = [pbs.Job(family=family, processing_time=1, due=0) for family in "ab"]
        return pbs.Instance(jobs, [pbs.Machine("A", unstaffed=unstaffed)], 1, setups=setups).content_hash

    assert hash_with() == hash_with([(-9, -2)]) == hash_with(setups=[pbs.Setup("a", "absent", forbidden=True)])
    assert hash_with([(2, 9)]) == hash_with([(5.0, 9.0), (2, 5)])
    forbidding = [hash_with(setups=[pbs.Setup(*pair, forbidden=True)]) for pair in ("ab", "ba")]
    assert len({hash_with(), hash_with([(2, 9)]), hash_with([(2, 8)]), *forbidding}) == 5


def test_an_algorithm_that_does_not_declare_the_new_rules_refuses_them(monkeypatch):
    monkeypatch.setattr("pbs.algorithms.vns.ALGORITHM", pbs.Algorithm(lambda search, params: None))
    jobs = [pbs.Job(family=family, processing_time=1, due=0) for family in "ab"]
    machine = pbs.Machine("A", unstaffed=NIGHTS)
    with pytest.raises(pbs.InputError, match="unstaffed, forbidden"):
        pbs.solve(pbs.Instance(jobs, [machine], 1, setups=[pbs.Setup("a", "b", forbidden=True)]), "vns")

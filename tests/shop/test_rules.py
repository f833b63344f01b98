"""The constraints and objective terms of a shop: their checking, validation and hashing."""

import math
import random
import re
from dataclasses import replace

import pytest

import pbs
from pbs.model.timing import earliest_schedule
from tests.shop.oracle import cost_of, random_shop

JOBS = [
    pbs.Job(name="a", family="x", processing_time=4, due=5, release=1, weight=2),
    pbs.Job(name="b", family="x", processing_time=2, due=9, size=2),
    pbs.Job(name="c", family="y", processing_time=3, due=9),
]
BATCHES = (pbs.Batch("A", 2, 6, ("a", "b")), pbs.Batch("A", 7, 10, ("c",)))


def shop(machine=None, job_b=None, **arguments):
    """Return an instance of JOBS, with the given fields of machine A, of job b, and of the instance itself."""
    jobs = [JOBS[0], replace(JOBS[1], **job_b or {}), JOBS[2]]
    return pbs.Instance(jobs, [pbs.Machine("A", **machine or {}), pbs.Machine("B", capacity=9)], 3, **arguments)


def verdict_on(instance):
    return pbs.check(instance, pbs.Schedule(instance, BATCHES))


@pytest.mark.parametrize(
    ("barely_met", "violated", "words"),
    [
        (shop({"capacity": 3}), shop({"capacity": 2.9}), "jobs a, b on machine A: .*over the capacity 2.9"),
        (shop(family_capacity={"x": 3}), shop(family_capacity={"x": 2}), "jobs a, b on machine A: .*of the family x"),
        (shop({"speed": 1}), shop({"speed": 2}), "jobs a, b on machine A: .*at speed 2"),
        (shop({"families": ["x", "y"]}), shop({"families": "x"}), "job c on machine A: .*machine's families"),
        (shop({"downtime": [(6, 7)]}), shop({"downtime": [(6, 7.5)]}), "job c on machine A: .*downtime from 6 to 7.5"),
        (shop({"downtime": [(10, math.inf)]}), shop({"downtime": [(9, math.inf)]}), "job c .*downtime from 9 on"),
        (shop({"downtime": [(2, 2)]}), shop({"downtime": [(3, 3)]}), "jobs a, b .*downtime from 3 to 3"),
        (
            shop(job_b={"eligible_machines": "A"}),
            shop(job_b={"eligible_machines": "B"}),
            "job b on .*eligible_machines",
        ),
        (
            shop(job_b={"max_processing_time": 4}),
            shop(job_b={"max_processing_time": 3}),
            "job b on .*max_processing_time",
        ),
        (shop(job_b={"latest_start": 2}), shop(job_b={"latest_start": 1}), "job b on machine A: .*latest_start"),
        (
            shop(setups=[pbs.Setup("x", "y", 1)]),
            shop(setups=[pbs.Setup("x", "y", 2)]),
            "job c .*set-up of 2 from x to y",
        ),
        (
            shop(setups=[pbs.Setup("*", "x", 3)]),  # The machine ran nothing before, so it needs no set-up.
            shop({"initial_family": "z"}, setups=[pbs.Setup("*", "x", 3)]),
            "jobs a, b .*set-up of 3 from z to x",
        ),
        (
            shop({"downtime": [(6, 6)]}, setups=[pbs.Setup("x", "y", 1)]),
            shop({"downtime": [(7, 7)]}, setups=[pbs.Setup("x", "y", 1)]),  # This parts a set-up and its batch.
            "job c .*set-up begins at 6.*downtime",
        ),
    ],
)
def test_the_checker_names_the_job_the_machine_and_the_constraint(barely_met, violated, words):
    assert verdict_on(barely_met).violations == ()
    assert re.match(words, verdict_on(violated).violations[0])


def test_every_term_matches_a_calculation_by_hand():
    """Job a has weight 2 and is late by 1, job b is on time, and job c has weight 1 and is late by 1."""
    terms = {"tardiness": 2 + 1, "late_jobs": 2 + 1, "flow_time": 10 + 6 + 10, "makespan": 10, "run_time": 7}
    terms |= {"batches": 2, "setup_cost": 30}
    verdict = verdict_on(shop(setups=[pbs.Setup("x", "y", cost=30)], objective=dict.fromkeys(terms, 0.5)))
    assert verdict.terms == terms
    assert verdict.cost == sum(terms.values()) / 2


@pytest.mark.parametrize("seed", range(60))
def test_timing_and_checker_agree_with_the_oracle_on_any_batches(seed):
    instance = random_shop(seed, jobs=4)
    draw = random.Random(seed)
    for _ in range(30):
        jobs = draw.sample(range(4), 4)
        all_alone = [[job] for job in jobs]
        one_pair = [jobs[:2], jobs[2:3], jobs[3:]]
        batches = draw.choice([all_alone, one_pair])
        batches = [(draw.randrange(len(instance.machines)), batch) for batch in batches]
        verdict = pbs.check(instance, earliest_schedule(instance, batches))
        cost = verdict.cost if verdict.feasible else math.inf
        assert cost == pytest.approx(cost_of(instance, batches))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"machine": {"speed": 0}}, "machine A: the speed"),
        ({"machine": {"capacity": math.nan}}, "machine A: the capacity"),
        ({"machine": {"downtime": (8, 12)}}, "list of pairs"),
        ({"machine": {"downtime": [(8, 7)]}}, "ends before its start"),
        ({"job_b": {"eligible_machines": ["C"]}}, "job b: eligible_machines: unknown machine 'C'"),
        ({"job_b": {"eligible_machines": []}}, "job b fits no machine"),
        ({"job_b": {"eligible_machines": ["A"], "size": 4}}, "job b fits no machine: size 4"),
        ({"job_b": {"eligible_machines": ["A"]}, "machine": {"families": ["y"]}}, "job b fits no machine: .*family x"),
        ({"job_b": {"max_processing_time": 1}}, "job b: max_processing_time 1 is under"),
        ({"job_b": {"due": None}}, "job b: the objective needs its due date"),
        ({"setups": [pbs.Setup("x", "y", -1)]}, "from x to y: time"),
        ({"setups": [pbs.Setup("x", "y", 1), pbs.Setup("x", "y", 2)]}, "twice"),
        ({"setups": [pbs.Setup("x", "y", machine="C")]}, "unknown machine 'C'"),
        ({"objective": {"lateness": 1}}, "unknown objective term"),
        ({"objective": {"makespan": -1}}, "factor of makespan"),
        ({"objective": {"makespan": 0}}, "a factor above 0"),
    ],
)
def test_an_error_names_the_bad_input(arguments, words):
    with pytest.raises(pbs.InputError, match=words):
        shop(**arguments)


def test_every_constraint_changes_the_hash():
    shops = [
        shop(),
        *(shop(machine) for machine in ({"speed": 2}, {"capacity": 4}, {"families": "x"}, {"downtime": [(1, 1)]})),
        *(shop(job_b=job) for job in ({"latest_start": 5}, {"max_processing_time": 3}, {"eligible_machines": "A"})),
        *(shop(setups=[pbs.Setup("x", "y", *values)]) for values in ((1, 0), (0, 1), (1, 0, "A"))),
        shop({"initial_family": "x"}, setups=[pbs.Setup("x", "y", 1)]),
        shop(family_capacity={"x": 2}),
        shop(objective={"tardiness": 2}),
    ]
    assert len({instance.content_hash for instance in shops}) == len(shops)

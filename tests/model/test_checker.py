import math

import pytest

from pbs import Batch, InputError, Instance, Job, Machine, Schedule, check

JOBS = [
    Job(name="a", family="x", processing_time=2, due=1, weight=3),
    Job(name="b", family="x", processing_time=3, due=5, release=1, size=2),
    Job(name="c", family="y", processing_time=1.5, due=2, weight=0.5),
]
INSTANCE = Instance(JOBS, [Machine("A"), Machine("B", 2)], 3)
AB, C = Batch("A", 1, 4, ("a", "b")), Batch("B", 2, 3.5, ("c",))


def test_cost_is_weighted_tardiness():
    # a ends 3 late at weight 3, b is on time, and c ends 1.5 late at weight 0.5.
    verdict = check(INSTANCE, Schedule(INSTANCE, (AB, C)))
    assert verdict.feasible and verdict.cost == 9.75


@pytest.mark.parametrize(
    ("batches", "words"),
    [
        ((AB,), "job c is not scheduled"),
        ((AB, C, Batch("A", 9, 10.5, ("c",))), "job c is scheduled 2 times"),
        ((AB, C, Batch("A", 9, 10, ("z",))), "job z on machine A is not in the instance"),
        ((Batch("A", 0, 3, ("a", "b")), C), "job b on machine A: starts at 0, before its release at 1"),
        ((AB, Batch("B", 1, 2.5, ("c",))), "before the machine is free at 2"),
        ((AB, Batch("A", 3, 4.5, ("c",))), "overlapping the batch of a, b"),
        ((AB, Batch("Q", 2, 3.5, ("c",))), "no such machine"),
        ((Batch("A", 1, 3, ("a", "b")), C), "the longest job ends at 4"),
        ((Batch("A", 1, 4, ("a", "b", "c")),), "mixes the families x, y"),
        ((Batch("A", 1, 4, ("a", "b", "c")),), "size 4 is over the capacity 3"),
        ((AB, Batch("B", math.nan, 3, ("c",))), "not a finite number"),
    ],
)
def test_each_violation_is_named(batches, words):
    assert any(words in violation for violation in check(INSTANCE, Schedule(INSTANCE, batches)).violations)


def test_a_second_too_early_is_seen_in_seconds_since_1970():
    instance = Instance([Job(processing_time=60, release=1.8e9, due=1.8e9)], 1, 1)
    assert not check(instance, Schedule(instance, (Batch(1, 1.8e9 - 1, 1.8e9 + 59, ("1",)),))).feasible


@pytest.mark.parametrize(
    "change", [{"processing_time": -1}, {"weight": math.nan}, {"release": math.inf}, {"size": 4}, {"due": "x"}]
)
def test_bad_jobs_are_refused_by_name(change):
    with pytest.raises(InputError, match="job late one"):
        Instance([Job(**{"name": "late one", "processing_time": 1, "due": 1} | change)], 1, 3)


def test_content_hash_ignores_names_and_sees_values():
    def hash_of(name, due):
        return Instance([Job(name=name, family=name, processing_time=1, due=due)], 1, 1, name).content_hash

    assert hash_of("a", 1) == hash_of("b", 1) != hash_of("a", 2)

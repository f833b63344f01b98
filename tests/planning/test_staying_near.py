"""What a new plan keeps of the earlier one: pins, machines, numbers and colours."""

import dataclasses
import json
import random
from pathlib import Path
from xml.etree import ElementTree

import pytest

import pbs
from tests.shop.oracle import random_shop
from tests.support import random_instance

SEEDS = range(30)


def random_instance_or_shop(seed, jobs):
    if seed % 3:
        return random_shop(seed, jobs=jobs, limits=False)
    return random_instance(seed, "general" if seed % 2 else "benchmark", jobs=jobs)


def without_last_jobs(instance, count):
    return instance.part(range(len(instance) - count), instance.machines)


def machines_of(result):
    return {row["job"]: row["machine"] for row in result.schedule.rows()}


@pytest.mark.parametrize("seed", SEEDS)
def test_pinned_batches_keep_machine_start_and_jobs(seed):
    rng = random.Random(seed)
    instance = random_instance_or_shop(seed, 14)
    first = pbs.solve(instance, iterations=1).schedule
    batches = tuple(dataclasses.replace(batch, pinned=rng.random() < 0.3) for batch in first.batches)
    path = f"plan.{rng.choice(['csv', 'xlsx', 'parquet'])}"
    pbs.write_schedule(pbs.Schedule(instance, batches), path)
    until = rng.choice([None, batches[len(batches) // 3].start])
    steady = rng.choice([None, 5])
    second = pbs.solve(instance, iterations=30, initial=path, freeze_until=until, steady=steady)
    places = {(batch.machine, batch.jobs): batch.start for batch in second.schedule.batches}
    assert all(places[batch.machine, batch.jobs] == pytest.approx(batch.start) for batch in batches if batch.pinned)
    assert second.cost <= pbs.check(instance, first).cost * (1.05 if steady else 1) + 1e-9
    assert second.cost == pbs.check(instance, second).cost


def test_open_jobs_are_planned_around_a_pin():
    jobs = [
        pbs.Job(name=name, family=name, processing_time=time, due=0)
        for name, time in zip("abc", (2, 2, 3), strict=True)
    ]
    instance = pbs.Instance(jobs, 1, 2)
    Path("plan.csv").write_text("job,machine,start,pinned\nc,1,0,\na,1,3,yes\nb,1,5,\n")
    result = pbs.solve(instance, iterations=50, initial="plan.csv")
    assert result.cost == 15 == 2 + 5 + 8  # b before the pin and c after it; or c, a, b with 3 + 5 + 7
    assert pbs.Batch(1, 3, 5, ("a",)) in result.schedule.batches
    with pytest.raises(pbs.InputError, match="ils does not support pinned batches"):
        pbs.solve(instance, "ils", iterations=5, initial="plan.csv")


def test_pins_that_overlap_are_refused():
    instance = pbs.Instance([pbs.Job(family=name, processing_time=2, due=0) for name in "ab"], 1, 2)
    Path("plan.csv").write_text("job,machine,start,pinned\n1,1,0,x\n2,1,1,x\n")
    with pytest.raises(pbs.InputError, match="pinned batches are not feasible: job 2 on machine 1.*overlapping"):
        pbs.solve(instance, iterations=5, initial="plan.csv")


@pytest.mark.parametrize("seed", SEEDS)
def test_steady_stays_within_its_allowance(seed):
    instance = random_instance_or_shop(seed, 20)
    first = pbs.solve(without_last_jobs(instance, 3), iterations=30)
    until = first.schedule.batches[1].start if seed % 2 else None
    cheapest, steady = (
        pbs.solve(instance, iterations=30, initial=first, freeze_until=until, steady=percent) for percent in (None, 3)
    )
    assert steady.cost <= 1.03 * cheapest.cost + 1e-9
    if steady.optimal:
        assert steady.cost <= cheapest.cost + 1e-9


def test_steady_moves_fewer_jobs():
    instance = pbs.generate(jobs=121, families=6, machines=4, capacity=4, seed=3)
    first = pbs.solve(without_last_jobs(instance, 1), iterations=300)
    cheapest, steady = (
        pbs.solve(instance, iterations=1000, initial=first, seed=2, steady=percent) for percent in (None, 5)
    )
    before = machines_of(first)
    moved = [name for name, machine in machines_of(steady).items() if before.get(name, machine) != machine]
    assert sorted(moved) == sorted(steady.changes.changed_machine)
    assert 3 * len(moved) < len(cheapest.changes.changed_machine)


@pytest.mark.parametrize("steady", [-1, float("nan"), "2", True])
def test_a_bad_percentage_is_refused(steady):
    first = pbs.solve(random_instance(1), "twd")
    with pytest.raises(pbs.InputError, match="give a percentage"):
        pbs.solve(first.schedule.instance, initial=first, steady=steady)


@pytest.mark.parametrize("algo", ["slots", "ils", "shop", "twd"])
@pytest.mark.parametrize("seed", range(4))
def test_machines_are_not_swapped_and_numbers_stay(algo, seed):
    instance = random_instance(seed, "benchmark", jobs=8, machines=3)
    best = pbs.solve(instance, iterations=2000).schedule
    numbers = random.Random(seed).sample(range(1, 99), len(best.batches))
    rotated = (
        dataclasses.replace(batch, machine=batch.machine % 3 + 1, number=number)
        for batch, number in zip(best.batches, numbers, strict=True)
    )
    earlier = pbs.Schedule(instance, tuple(rotated))
    pbs.write_schedule(earlier, "plan.csv")
    again = pbs.solve(instance, algo, iterations=50, seed=7, initial="plan.csv")
    assert sorted(again.schedule.rows(), key=str) == sorted(earlier.rows(), key=str)
    assert not any(again.changes.lists().values())


def fills_in(path):
    """Return the colour of each family in an SVG chart."""
    boxes = (box for box in ElementTree.parse(path).findall("{*}rect") if box.get("class") == "batch")
    return {box[0].text.split("family ")[1].split(",")[0]: box.get("fill") for box in boxes}


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_family_keeps_its_colour_as_others_come_and_go(ending):
    first_fills = {}
    initial = None
    for step in range(5):
        jobs = [
            pbs.Job(name=number, family=f"f{number}", processing_time=1, due=9)
            for number in range(4 * step, 4 * step + 16)
        ]
        result = pbs.solve(pbs.Instance(jobs[::-1], 2, 1), iterations=5, initial=initial)
        initial = f"plan{step}.{ending}"
        pbs.write_schedule(result, initial)
        pbs.write_gantt(result, "plan.svg")
        fills = fills_in("plan.svg")
        assert len(set(fills.values())) == 16
        assert all(first_fills.setdefault(family, fill) == fill for family, fill in fills.items())


def test_the_changes_are_listed(cli):
    Path("a.csv").write_text("job,family,duration,due,weight\nx,1,2,2,2\ny,2,2,3,1\nz,3,1,9,1\n")
    Path("b.csv").write_text("job,family,duration,due,weight\nx,1,2,2,2\ny,2,2,6,1\nhot,3,1,1,9\n")
    flags = ["--machines", 1, "--capacity", 1, "--iterations", 50]
    cli("solve", "a.csv", *flags, "--out", "plan.csv")  # x, then y an hour late, then z
    changes = json.loads(cli("solve", "b.csv", *flags, "--initial", "plan.csv", "--json").out)["changes"]
    assert changes == {
        "new": ["hot"],
        "gone": ["z"],
        "moved": ["x", "y"],
        "changed_machine": [],
        "became_late": ["x"],
        "became_on_time": ["y"],
    }
    assert "1 new, 1 gone, 2 moved" in cli("solve", "b.csv", *flags, "--initial", "plan.csv").out

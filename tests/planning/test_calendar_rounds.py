"""Random shops with staffed hours and forbidden changeovers, planned again in several rounds through files.

Between two rounds, batches overrun, are unloaded early, are aborted or are pinned, machines break down, and jobs come
and go. Each plan is verified from its file, without the checker or the timing of pbs.
"""

import dataclasses
import itertools
import math
import random

import pytest

import pbs
from tests.planning.plan_files import rows_of, save_rows

HOURS = {"x": 2, "y": 5, "z": 9}  # the longest processing time of each family
CAPACITY = 2
ROUNDS = 7


@dataclasses.dataclass(frozen=True, order=True)
class Load:
    machine: str
    start: float
    end: float
    family: str
    jobs: frozenset


def loads_in(rows):
    groups = {}
    for row in rows:
        key = (row["machine"], float(row["start"]), float(row["end"]), row["family"])
        groups.setdefault(key, []).append(row)
    return {Load(*key, frozenset(row["job"] for row in group)): group for key, group in groups.items()}


class Plant:
    """The plant's true state."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        day_shift = [(start, start + 7) for start in range(5, 400, 12)]
        late_shift = [(start, start + 4) for start in range(10, 400, 12)]
        self.unstaffed = {
            name: rng.choice([day_shift, day_shift, late_shift, []]) for name in "ABC"[: rng.randint(1, 3)]
        }
        self.downtime = {name: [] for name in self.unstaffed}
        pairs = list(itertools.permutations(HOURS, 2))
        has_setups = rng.random() < 0.7
        self.setup_time = {pair: rng.choice([0, 0.5, 1, 2]) for pair in pairs if has_setups}
        # Any family can still follow z by way of y, and there is always a job of y that is free to go between.
        self.forbidden = {("z", "x")} if has_setups and rng.random() < 0.7 else set()
        self.jobs = {}
        self.count = 0
        self.started = set()
        self.pins = set()
        self.arrive(0, 7)

    def arrive(self, now, count):
        for family in ["y"] * len(self.unstaffed) * bool(self.forbidden) + self.rng.choices(list(HOURS), k=count):
            self.count += 1
            release = now + self.rng.randint(0, 3)
            times = {"processing_time": HOURS[family] - self.rng.choice([0, 0, 0.5]), "release": release}
            name = f"J{self.count}"
            self.jobs[name] = pbs.Job(name=name, family=family, due=release + self.rng.randint(2, 20), **times)

    def instance(self):
        machines = [
            pbs.Machine(name, unstaffed=self.unstaffed[name], downtime=self.downtime[name]) for name in self.unstaffed
        ]
        setups = [pbs.Setup(*pair, time, forbidden=pair in self.forbidden) for pair, time in self.setup_time.items()]
        return pbs.Instance(self.jobs.values(), machines, CAPACITY, setups=setups)

    def unloading(self, machine, time):
        return next((end for start, end in self.unstaffed[machine] if start < time < end), time)

    def cycle_end(self, load):
        return load.start + max(self.jobs[name].processing_time for name in load.jobs)

    def pass_time(self, now, path):
        """Let things happen until ``now``, and edit the plan to match. Return whether the plan is still valid."""
        rng = self.rng
        rows = rows_of(path)
        self.started = set()
        pinned_machines = {load.machine for load in self.pins if load.start >= now}
        self.pins = {load for load in self.pins if load.start >= now}
        disturbed = set()
        for load, group in loads_in(rows).items():
            if load.start >= now:
                continue
            is_running = load.end > now and load.jobs <= self.jobs.keys() and group[0].get("status") != "aborted"
            event = rng.choice(["overrun", "early", "abort", None, None]) if is_running else None
            if event == "early" and self.cycle_end(load) <= now:  # somebody came in and unloaded it
                load = dataclasses.replace(load, end=self.cycle_end(load))
            elif event == "overrun" and load.machine not in pinned_machines:
                load = dataclasses.replace(load, end=self.unloading(load.machine, load.end + rng.randint(1, 4)))
                disturbed.add(load.machine)
            elif event == "abort" and load.machine not in pinned_machines:
                rng.choice(group)["status"] = "aborted"
                self.downtime[load.machine].append((now - 0.25, now + rng.randint(1, 9)))
                disturbed.add(load.machine)
                load = dataclasses.replace(load, end=now) if self.setup_time else None
            if load:
                self.started.add(load)
            if load and event != "abort":
                for row in group:
                    row["end"] = load.end
            if load and load.end < now and group[0].get("status") == "started" and rng.random() < 0.4:
                self.jobs.pop(min(load.jobs), None)

        for load, group in loads_in(rows).items():
            # A pin must not depend on the batch before it, which may be planned elsewhere.
            is_free = load.family != "x" or not self.forbidden
            if load.start >= now and load.machine not in disturbed and is_free and rng.random() < 0.1:
                self.pins.add(load)
            for row in group:
                row["pinned"] = "yes" if load in self.pins else None
        save_rows(path, rows)
        is_quiet = not disturbed and rng.random() < 0.3
        if not is_quiet:
            self.arrive(now, rng.randint(1, 2))
        return is_quiet

    def verify(self, now, rows, cost):
        loads = loads_in(rows)
        assert {load for load in loads if load.start < now} == self.started
        assert self.pins <= loads.keys()
        for previous, load in itertools.pairwise([None, *sorted(loads)]):
            if load.start < now:
                continue
            follows = previous and previous.machine == load.machine
            changeover = (previous.family, load.family) if follows else None
            begin = load.start - self.setup_time.get(changeover, 0)
            cycle_end = self.cycle_end(load)
            assert changeover not in self.forbidden
            assert begin >= (previous.end if follows else 0)
            assert not any(start < load.start and begin < end for start, end in self.unstaffed[load.machine])
            assert not any(start < cycle_end and begin < end for start, end in self.downtime[load.machine])
            assert load.end == self.unloading(load.machine, cycle_end)
            assert {float(row.get("cycle_end", load.end)) for row in loads[load]} == {cycle_end}
            assert len(load.jobs) <= CAPACITY
            assert all(
                self.jobs[name].family == load.family and self.jobs[name].release <= load.start for name in load.jobs
            )
        current = [row for row in rows if row.get("status") not in ("gone", "aborted")]
        assert sorted(row["job"] for row in current) == sorted(self.jobs)
        assert cost == pytest.approx(
            math.fsum(max(0, float(row["end"]) - self.jobs[row["job"]].due) for row in current)
        )


@pytest.mark.parametrize("seed", range(20))
def test_every_plan_of_a_random_shop_is_right(seed):
    plant = Plant(seed)
    rng = plant.rng
    now = 0
    again = {}
    cost_limit = math.inf
    for number in range(ROUNDS):
        instance = plant.instance()
        result = pbs.solve(instance, "shop", iterations=15, seed=seed, **again)
        path = f"plan{number}.{rng.choice(['csv', 'csv', 'csv', 'xlsx'])}"
        pbs.write_schedule(result, path)
        plant.verify(now, rows_of(path), result.cost)
        assert result.cost <= cost_limit
        # An overrun may hold up the next batch, or run into downtime. Nothing else is in doubt.
        assert all("cannot have started" in text or "counts as running" in text for text in result.schedule.warnings)
        assert set(pbs.read_schedule(path, instance, strict=True).batches) == set(result.schedule.batches)

        now += rng.choice([1, 2.5, 4, 7])
        is_quiet = plant.pass_time(now, path)
        again = {"initial": path, "freeze_until": now, "steady": rng.choice([None, None, 0, 10])}
        cost_limit = result.cost * (1.1 if again["steady"] else 1) + 1e-9 if is_quiet else math.inf

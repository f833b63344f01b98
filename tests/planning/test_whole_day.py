"""A simulated day in a plant, planned again every hour through files. The files are verified without using pbs."""

import csv
import itertools
import json
import math
import random
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

MIDNIGHT = datetime(2026, 3, 23)
HOURS = {"ox": 4, "ni": 2.5, "an": 1.75}  # the processing time of each family
CAPACITY = 3
SETUP = 0.5  # hours between batches of different families


def date(hour):
    return MIDNIGHT + timedelta(hours=hour)


def hour_of(cell):
    return ((datetime.fromisoformat(cell) if isinstance(cell, str) else cell) - MIDNIGHT) / timedelta(hours=1)


def save(path, rows):
    if str(path).endswith(".csv"):
        with open(path, "w", newline="") as file:
            csv.writer(file).writerows(rows)
    else:
        book = openpyxl.load_workbook(path)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                book.worksheets[0].cell(number, column).value = value
        book.save(path)


def load(path):
    if path.endswith(".csv"):
        return list(csv.DictReader(Path(path).read_text().splitlines()))
    header, *rows = openpyxl.load_workbook(path).worksheets[0].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def batches_in(rows):
    """Return each batch's (end, number, family, lots), keyed by its (machine, start)."""
    grouped = defaultdict(list)
    for row in rows:
        grouped[row["machine"], hour_of(row["start"])].append(row)
    batches = {}
    for place, batch_rows in grouped.items():
        (shared,) = {(hour_of(row["end"]), int(row["batch"]), row["family"]) for row in batch_rows}
        batches[place] = (*shared, frozenset(row["job"] for row in batch_rows))
    return batches


class Day:
    """The plant's true state, which random events change every hour."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.has_setups = seed % 3 == 0
        self.has_downtime = seed % 2 == 0
        self.machines = ["A", "B", "C"]
        self.downtime = []  # (machine, start, end)
        self.lots = {}  # the current job table: (family, release, due, weight) by name
        self.count = 0  # of the lots that have arrived
        self.started = {}  # the batches that have started, as batches_in returns them
        self.pins = {}  # the pinned batches, likewise
        self.arrive(0, 12)

    def arrive(self, now, count):
        for _ in range(count):
            self.count += 1
            self.add(f"L{self.count}", self.rng.choice(list(HOURS)), now + self.rng.randint(0, 8) / 4)

    def add(self, name, family, release):
        self.lots[name] = (family, release, release + self.rng.randint(2, 9), self.rng.randint(1, 5))

    def pass_an_hour(self, now, path):
        """Apply an hour's events (overruns, returning and leaving lots, arrivals, pins), and edit the plan to match."""
        rng = self.rng
        rows = load(path)
        for (machine, start), (end, *_) in batches_in(rows).items():
            if start < now <= end and rng.random() < 0.15 and machine not in {place[0] for place in self.pins}:
                overrun = date(end + rng.randint(1, 6) / 4)
                for row in rows:
                    if (row["machine"], hour_of(row["start"])) == (machine, start):
                        row["end"] = overrun
        batches = batches_in(rows)
        self.started |= {place: batch for place, batch in batches.items() if place[1] < now}
        self.pins = {place: batch for place, batch in self.pins.items() if place[1] >= now}
        current = {row["job"]: (row["machine"], hour_of(row["start"])) for row in rows if row.get("status") != "gone"}
        for name, place in current.items():
            end, _, family, _ = batches[place]
            if place[1] < now and rng.random() < 0.15:  # it comes back for another step
                other = rng.choice(list(HOURS))
                self.add(name, other, end if other == family else rng.choice([self.lots[name][1], now]))
            elif place not in self.pins and rng.random() < (0.3 if place[1] < now else 0.02):
                del self.lots[name]
        self.arrive(now, rng.randint(1, 4))
        self.break_down(now)
        for place, (_, _, _, lots) in batches.items():
            is_clear = place[0] in self.machines and not any(stop[0] == place[0] for stop in self.downtime)
            is_far = place[1] >= max([now + 1, *(end + 1 for end, *_ in self.started.values())])
            if is_far and is_clear and lots <= self.lots.keys() and not self.pins and rng.random() < 0.1:
                self.pins[place] = batches[place]
        for row in rows:
            row["pinned"] = "x" if (row["machine"], hour_of(row["start"])) in self.pins else None
        save(path, [list(rows[0]), *(row.values() for row in rows)])

    def break_down(self, now):
        machine = self.rng.choice(self.machines)
        if machine in {place[0] for place in self.pins}:
            return
        if self.rng.random() < 0.06 and len(self.machines) > 1:
            self.machines.remove(machine)
        elif self.has_downtime and self.rng.random() < 0.2:
            self.downtime.append((machine, now - 0.25, now + self.rng.randint(1, 4)))

    def write_tables(self):
        lots = [
            (name, family, HOURS[family], date(release), date(due), weight)
            for name, (family, release, due, weight) in self.lots.items()
        ]
        save("lots.csv", [("Lot", "Recipe", "Duration (h)", "Release", "Due", "Weight"), *lots])
        Path("shop").mkdir(exist_ok=True)
        save("shop/machines.csv", [("machine", "capacity"), *((name, CAPACITY) for name in self.machines)])
        downtime = [(name, date(start), date(end)) for name, start, end in self.downtime if name in self.machines]
        save("shop/downtime.csv", [("machine", "start", "end"), *downtime])
        save("shop/families.csv", [("family",), *zip(HOURS)])
        setups = [(*pair, SETUP) for pair in itertools.permutations(HOURS, 2) if self.has_setups]
        save("shop/setups.csv", [("from", "to", "time (h)"), *setups])

    def verify(self, now, rows, cost):
        """Assert that a plan keeps the started and pinned batches, is feasible, and has the reported cost."""
        batches = batches_in(rows)
        assert {place: batch for place, batch in batches.items() if place[1] < now} == self.started
        assert self.pins.items() <= batches.items()
        assert len({number for _, number, _, _ in batches.values()}) == len(batches)
        for (machine, start), (end, _, family, lots) in batches.items():
            for (other_machine, other_start), (other_end, _, other_family, other_lots) in batches.items():
                if (other_start, other_machine) < (start, machine) and lots & other_lots:
                    assert other_end <= start  # no lot is in two furnaces
                if other_machine == machine and other_start < start:
                    assert other_end + SETUP * (self.has_setups and family != other_family) <= start
            if start >= now:
                assert machine in self.machines and len(lots) <= CAPACITY and end == start + HOURS[family]
                assert all(self.lots[name][0] == family and self.lots[name][1] <= start for name in lots)
                assert not any(stop[0] == machine and stop[1] < end and start < stop[2] for stop in self.downtime)
        ends = [(row["job"], hour_of(row["end"])) for row in rows if row.get("status") != "gone"]
        assert sorted(name for name, _ in ends) == sorted(self.lots)
        late = (self.lots[name][3] * max(0, end - self.lots[name][2]) for name, end in ends)
        assert cost == pytest.approx(math.fsum(late))


@pytest.mark.parametrize("seed", range(6))
def test_all_plans_of_a_day_agree(cli, seed):
    day = Day(seed)
    replan_flags = []
    for now in range(24):
        if now:
            day.pass_an_hour(now, replan_flags[1])
        day.write_tables()
        path = f"plan{now}.{day.rng.choice(['csv', 'csv', 'xlsx'])}"
        flags = ["--shop", "shop", "--json"]
        steady = ["--steady", 2] if now % 3 == 2 else []
        output = cli("solve", "lots.csv", *flags, "--iterations", 20, "--out", path, *replan_flags, *steady)
        facts = json.loads(output.out)
        day.verify(now, load(path), facts["cost"])
        assert all("counts as running" in warning for warning in facts["warnings"]) or not now  # after a breakdown
        assert json.loads(cli("check", "lots.csv", path, *flags, "--gantt", "plan.svg").out)["cost"] == facts["cost"]
        replan_flags = ["--initial", path, "--freeze-until", date(now + 1)]
    assert len(day.started) > 5

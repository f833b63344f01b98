"""Record a release, once: ``python -m tests.release.record FOLDER``, with that release's pbs on the path.

The folder gets the release's surface and pinned results, and files as its users would have stored them.
"""

import contextlib
import dataclasses
import json
import shutil
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import pbs
from pbs.search.registry import find
from tests.processes import finish, start
from tests.release import pins, surface
from tests.shop.oracle import random_shop

ENDINGS = ("csv", "tsv", "xlsx", "parquet")
NAMES = ["007", "Müller", "=A1", "a, b", "工", "12"]
SHOP_SEEDS = (1, 4, 5, 6, 7)  # together these have every constraint and every objective term
# Each key of a task file.
TASK = """\
algos = ["twd", "ils", "pils"]
instances = ["one.txt", "two.txt"]
sample = 2
machines = 2
capacity = 4
reps = 2
seed = 3
time_factor = []
time_limit = []
iterations = [5]
bound = 0.05
out = "store"
table = "summary"
trials = 2
holdout = 0.5

[params.ils]
perturbations = ["batch_split", "job_swap"]

[grid.pils]
mu = [3, 4]
"""


def planners_instances():
    """By kind: the instance, and the arguments that read its job table."""
    jobs = [
        pbs.Job(name=name, family="ab"[at % 2], processing_time=1.5 + at % 2, release=at / 4, due=2, weight=at + 1)
        for at, name in enumerate(NAMES)
    ]
    plant = {"machines": "A,B", "capacity": 2}
    yield "numbers", pbs.Instance(jobs, ["A", "B"], 2), plant
    for kind, arguments in (("dates", plant), ("zone", plant | {"timezone": "Europe/Berlin"})):
        yield kind, pbs.read_instance("example", **arguments), arguments


def write_plans():
    expected = {}
    for kind, instance, arguments in planners_instances():
        result = pbs.solve(instance, "twd")
        for ending in ENDINGS:
            pbs.write_instance(instance, f"{kind}-jobs.{ending}")
            pbs.write_schedule(result.schedule, f"{kind}-plan.{ending}")
        rows = [" | ".join(map(str, row.values())) for row in result.schedule.rows()]
        expected[kind] = {"arguments": arguments, "hash": instance.content_hash, "cost": result.cost, "rows": rows}
    return expected


def write_shops():
    """Write shops with every constraint and objective term, as workbooks and as folders, each with a plan."""
    shops = {"plant": pbs.read_instance("example-plant")}
    shops |= {f"shop-{seed}": random_shop(seed, jobs=12, machines=3) for seed in SHOP_SEEDS}
    expected = {}
    for name, instance in shops.items():
        pbs.write_instance(instance, f"{name}.xlsx")
        pbs.write_instance(instance, name)
        result = pbs.solve(instance, iterations=50)
        pbs.write_schedule(result, f"{name}-plan.csv")
        expected[name] = {
            "hash": instance.content_hash,
            "rules": instance.rules,
            "cost": result.cost,
            "terms": result.terms,
        }
    return expected


def write_replanned_workbook():
    """Plan the example plant, then plan it again with a pinned batch, a job that has left, and a new job."""
    instance = pbs.read_instance("plant.xlsx")
    first = pbs.solve(instance, iterations=50).schedule
    batches = (*first.batches[:-1], dataclasses.replace(first.batches[-1], pinned=True))
    pbs.write_schedule(dataclasses.replace(first, batches=batches), "first-plan.xlsx")

    shutil.copytree("plant", "later-plant")
    table = Path("later-plant/jobs.csv")
    lines = table.read_text("utf-8-sig").splitlines()
    finished = first.batches[0].jobs[0]
    kept = [line for line in lines if not line.startswith(f"{finished},")]
    rush_job = "Rush," + lines[-1].partition(",")[2]
    table.write_text("\n".join([*kept, rush_job]) + "\n", "utf-8")

    later = pbs.read_instance("later-plant")
    result = pbs.solve(later, iterations=50, initial="first-plan.xlsx", freeze_until="2026-03-23 12:00", steady=2)
    pbs.write_schedule(result, "second-plan.xlsx")
    return {"cost": result.cost, "batches": surface.batch_lines(result.schedule)}


def write_studies():
    for seed, name in enumerate(("one", "two", "three", "four")):
        pbs.write_instance(pbs.generate(jobs=24, machines=2, seed=seed), f"{name}.txt")
    Path("task.toml").write_text(TASK)
    finish(start("sweep", "task.toml"))
    finish(start("sweep", "--algos", "cheating", "--instances", "one.txt", "--iterations", 5, "--out", "store"), 1)
    finish(start("sweep", *surface.SHOP_SWEEP, "--instances", "plant.xlsx", "--out", "shop-store"))
    finish(start("calibrate", "--algo", "ig", "--instances", "*.txt", "--trials", 6, "--iterations", 3))
    for path in Path().rglob("*/*/*.parquet"):  # the name of the machine is nobody's business
        table = pq.read_table(path)
        if "host" in table.column_names:
            table = table.set_column(table.column_names.index("host"), "host", pa.array(["host"] * len(table)))
        pq.write_table(table, path, compression="zstd")
    for lock in Path().glob("*/.lock"):
        lock.unlink()
    shutil.move("calibration/params.toml", "params.toml")
    shutil.rmtree("calibration")


def main(folder):
    folder.mkdir()
    with contextlib.chdir(folder):
        plans = write_plans()
        shops = write_shops()
        replanned = write_replanned_workbook()
        write_studies()
    store = folder / "store"
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        facts = surface.facts(store)
    tables = {table: surface.run("report", store, "--table", table, "--format", "csv") for table in ("rpi", "wins")}
    pinned = {algo: pins.results(algo) for algo in dict.fromkeys(variant[0] for variant in pins.VARIANTS)}
    expected = {"required": dict(surface.required_arguments()), "plans": plans, "tables": tables}
    expected["shops"] = shops
    expected["replanned"] = replanned
    expected["shop_table"] = surface.run("report", folder / "shop-store", "--format", "csv")
    expected["revisions"] = {algo: find(algo).revision for algo in (*surface.ALGORITHMS, "bound")}
    for name, content in (("expected", expected), ("pinned", pinned)):
        (folder / f"{name}.json").write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", "utf-8")
    (folder / "surface.txt").write_text("\n".join(facts) + "\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())

"""Record a release, once: ``python -m tests.release.record FOLDER``, with that release's pbs on the path.

The folder gets the release's surface and pinned results, and files as its users would have stored them.
"""

import contextlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import pbs
from tests.processes import finish, start
from tests.release import pins, surface

ENDINGS = ("csv", "tsv", "xlsx", "parquet")
NAMES = ["007", "Müller", "=A1", "a, b", "工", "12"]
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


def write_studies():
    for seed, name in enumerate(("one", "two", "three", "four")):
        pbs.write_instance(pbs.generate(jobs=24, machines=2, seed=seed), f"{name}.txt")
    Path("task.toml").write_text(TASK)
    finish(start("sweep", "task.toml"))
    finish(start("sweep", "--algos", "cheating", "--instances", "one.txt", "--iterations", 5, "--out", "store"), 1)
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
        write_studies()
    store = folder / "store"
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        facts = surface.facts(store)
    tables = {table: surface.run("report", store, "--table", table, "--format", "csv") for table in ("rpi", "wins")}
    pinned = {algo: pins.results(algo) for algo in dict.fromkeys(variant[0] for variant in pins.VARIANTS)}
    expected = {"required": dict(surface.required_arguments()), "plans": plans, "tables": tables}
    for name, content in (("expected", expected), ("pinned", pinned)):
        (folder / f"{name}.json").write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", "utf-8")
    (folder / "surface.txt").write_text("\n".join(facts) + "\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())

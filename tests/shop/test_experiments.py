"""Experiments on shops: the oven scheduling suite, best known costs, sweeps and calibration."""

import csv
import hashlib
import io
import zipfile
from pathlib import Path

import pytest

import pbs
from pbs.suites import fetch, oven_files
from tests.processes import finish, rows, start
from tests.shop.test_files import DZN
from tests.stores import row, store_of

# The same file in three use cases, whose optimal costs are 140, 240 and 340.
FILES = {f"use-case-{case}": DZN.replace("toolate=100", f"toolate={case}00").encode() for case in (1, 2, 3)}
NAME = "07Random-n2.dzn"
SHOP_COLUMNS = {"suite": "osp", "rules": "setups"}


@pytest.fixture
def fetched_suite(cli, monkeypatch, tmp_path):
    """Install FILES as the suite osp, from a local archive with the layout of the real one."""
    listings = {folder: f"{hashlib.sha256(data).hexdigest()}  {NAME}\n" for folder, data in FILES.items()}
    digests = {folder: (hashlib.sha256(listing.encode()).hexdigest(),) for folder, listing in listings.items()}
    monkeypatch.setattr(oven_files, "DIGESTS", digests)
    monkeypatch.setattr(oven_files, "URL", "http://127.0.0.1:1/unused")
    monkeypatch.setattr(fetch, "cache_folder", lambda: tmp_path / "cache")
    with zipfile.ZipFile("osp.zip", "w") as archive:
        for folder, data in FILES.items():
            archive.writestr(f"osp-ls/instances/{folder}/{NAME}", data)
            archive.writestr(f"osp-ls/instances/tuning-{folder}/{NAME}", b"not taken")
            results = ",instance,total_cost_mean,total_cost_min\n0,1,0.9,0.9\n6,7,0.3,0.24\n"
            archive.writestr(f"osp-ls/processed-datasets/sa-5-milioni/sa-uc{folder[-1]}-5-milion.csv", results)
    assert "3 instances and their published costs" in cli("fetch", "osp", "--from", "osp.zip").out


def overall_row(text):
    return next(line for line in csv.DictReader(io.StringIO(text)) if line["factor"] == "overall")


def test_the_suite_comes_with_published_costs_in_the_instances_own_units(cli, fetched_suite):
    assert "(3 instances" in cli("sweep", "--algos", "shop", "--instances", "osp", "--dry-run").out
    ovens = [pbs.read_instance(fetch.suite_folder("osp") / folder / NAME) for folder in FILES]
    store_of(
        [
            row("shop", oven.name, 100 * case + 40, instance_hash=oven.content_hash, run_id=str(case), **SHOP_COLUMNS)
            for case, oven in enumerate(ovens, 1)
        ]
    )
    table = overall_row(cli("report", "--table", "records", "--format", "csv").out)
    # The published best 0.24 and mean 0.3, times the file's upper bound of 1000, are 240 and 300 in each use case.
    assert [table[f"shop {name}"] for name in ("gap", "met", "under")] == ["0.00", "2", "1"]
    assert table["published annealing gap"] == "25.00"
    Path("empty").mkdir()
    assert "checksum" in cli("fetch", "osp", "--from", "empty", status=2).err
    assert fetch.published_file("osp").exists()


def test_best_known_costs_are_matched_by_name_and_use_case(cli):
    store_of([row("shop", "a", 110, use_case=2), row("shop", "b", 1_000_000_001, use_case=2), row("shop", "c", 5)])
    Path("best.csv").write_text("use_case,file,best_known\n1,a.dzn,7\n2,a.dzn,100\n2,b.dzn,1000000000\n1,c.dzn,5\n")
    report = cli("report", "--table", "records", "--format", "csv", "--published", "best.csv")
    # Instance a is 10% over its best known cost, and b is just over. The run on c has no use case, so nothing matches.
    overall = overall_row(report.out)
    assert overall["shop gap"] == "5.00"
    assert overall["shop met"] == "0"
    assert "Left out: 1 instance " in report.err


@pytest.mark.ray
def test_shops_are_swept_and_calibrated(cli):
    Path("in").mkdir()
    for seed in range(4):
        pbs.write_instance(pbs.generate(jobs=24, seed=seed), f"in/{seed}.txt")
    Path("plant").mkdir()
    Path("plant/downtime.csv").write_text("machine,start,end\n1,3,9\n")
    Path("task.toml").write_text('instances = "in"\nshop = "plant"\nobjective = {flow_time = 2}\niterations = 20\n')
    finish(start("sweep", "task.toml", "--algos", "shop,compiled", "--workers", 1))
    for stored in rows("results"):
        instance = pbs.read_instance(f"in/{stored['instance']}.txt", shop="plant", objective="flow_time=2")
        verdict = pbs.check(instance, pbs.Schedule(instance, tuple(pbs.Batch(**batch) for batch in stored["schedule"])))
        assert verdict.feasible
        assert stored["terms"] == [{"name": "flow_time", "value": verdict.cost / 2}]
        assert stored["rules"] == "downtime,flow_time"
        assert stored["reference_cost"] == pbs.solve(instance, "dispatch").cost
    assert len(rows("results")) == 8
    finish(start("calibrate", "task.toml", "--trials", 2, "--workers", 1))
    assert 'algos = ["shop"]' in Path("calibration/params.toml").read_text()

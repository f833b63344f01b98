import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import pbs
from pbs.runner.run import Budget, Run, Variant
from pbs.store import store as module
from pbs.store.store import Store
from pbs.suites.generator import demo_suite
from tests.stores import row, store_of


def several_files():
    for instance in range(4):
        store = store_of([row("a", instance, instance)])
    return store


@pytest.mark.parametrize("small_bytes", [10**6, "only the first files"])
def test_a_crash_while_merging_loses_nothing_and_the_next_merge_tidies_up(monkeypatch, small_bytes):
    store = several_files()
    shutil.copytree("results/runs", "before")
    store.merge("runs")
    if isinstance(small_bytes, str):
        monkeypatch.setattr(module, "_SMALL_BYTES", store.listing("runs")[0].size)
    shutil.copytree("before", "results/runs", dirs_exist_ok=True)  # as if it had died before deleting them
    assert sorted(store.read("runs", ["cost"])["cost"].to_pylist()) == [0, 1, 2, 3]
    store.merge("runs")
    assert len(store.listing("runs")) == 1 and len(pq.read_table("results/runs")) == 4


def test_a_read_survives_a_merge_under_it(monkeypatch):
    store = several_files()
    stale = [store.listing("runs")]
    store.merge("runs")
    monkeypatch.setattr(store, "listing", lambda part: stale.pop() if stale else Store("results").listing(part))
    assert len(store.read("runs", [])) == 4


def test_a_newer_or_damaged_file_is_named():
    store = store_of([row("a", 1, 1, format_version=99)])
    with pytest.raises(pbs.InputError, match="format version 99"):
        store.read("runs", [])
    Path(store.listing("runs")[0].path).write_bytes(b"half a file")
    with pytest.raises(pbs.InputError, match=r"\.parquet is damaged"):
        store.read("runs", [])


def test_one_wrong_bit_in_a_page_is_found():
    costs = np.random.default_rng(1).random(200)  # they do not compress, so only a checksum can tell
    store = store_of([row("a", at, cost) for at, cost in enumerate(costs)])
    path = Path(store.listing("runs")[0].path)
    content = bytearray(path.read_bytes())
    group = pq.read_metadata(path).row_group(0)
    chunk = next(group.column(at) for at in range(group.num_columns) if group.column(at).path_in_schema == "cost")
    content[chunk.dictionary_page_offset + 800] ^= 1
    path.write_bytes(content)
    assert pq.read_table(path)["cost"].to_pylist() != list(costs)
    with pytest.raises(pbs.InputError, match="damaged.*checksum"):
        store.read("runs", ["cost"])


def test_shards_share_a_folder_and_each_merges_its_own_files():
    first, second = Store("results", "shard-1-of-2"), Store("results", "shard-2-of-2")
    with first.writing(), second.writing():
        with pytest.raises(pbs.InputError, match="another sweep"), Store("results", "shard-1-of-2").writing():
            pass
        for at in range(6):
            (first, second)[at % 2].append("runs", [row("a", at, 1)])
        first.merge("runs")
    assert len(first.listing("runs")) == 1 + 3 and len(first.read("runs", [])) == 6


def test_a_store_of_format_3_is_reported_and_resumed(cli):
    """Never write the folder again. One of its two shards was made."""
    shutil.copytree(Path(__file__).parent / "format-3", "results")
    assert "slots" in cli("report").out and "6 done, 0 failed, 6 left" in cli("status").out
    stored = pbs.read_study().runs
    for one in stored.to_pylist():
        variant = Variant(one["algorithm"], {}, "", one["revision"])
        instance = next(instance for instance in demo_suite() if instance.name == one["instance"])
        variant.__dict__["params_json"] = one["params"]  # as it was, whatever the defaults are by now
        assert Run.of(instance, variant, Budget(iterations=5), one["seed"]).id == one["run_id"]


def test_a_runs_id_is_part_of_the_format():
    """If this changes, resuming an older store makes every run again."""
    instance = pbs.Instance([pbs.Job(processing_time=1, due=2)], 1, 1)
    assert Run.of(instance, Variant.of("twd", {}), Budget(0.1), 1).id == "5b1934ca49708db748c9fd95"


def test_a_store_of_format_1_is_reported_and_resumed(cli):
    """The folder was written by release 0.1.0. Never write it again."""
    shutil.copytree(Path(__file__).parent / "format-1", "results")
    assert "Certified gap" in cli("report", "--export", "best").out and len(list(Path("best").iterdir())) == 2
    sweep = ["sweep", "--algos", "twd,ils", "--sample", 2, "--iterations", 5]
    assert "0 to do" in cli(*sweep).err
    assert "4 already done, 2 to do" in cli(*sweep, "--bound-time", 0.1, "--dry-run").out  # the bound has changed since


def test_only_our_own_half_written_files_are_removed():
    ours, theirs = Path("results/runs", f".{'a' * 32}.tmp"), Path("results/runs/.notes.tmp")
    ours.parent.mkdir(parents=True)
    ours.touch(), theirs.touch()
    with Store("results").writing():
        assert theirs.exists() and not ours.exists()


def test_a_store_of_format_2_is_reported_and_resumed(cli):
    """Never write the folder again. Its ids hold the hash of a shop."""
    folder = Path(__file__).parent / "format-2"
    shutil.copytree(folder / "store", "results")
    assert "the rule dispatch" in cli("report", "--export", "best").out
    assert "Feasible" in cli("check", folder / "plant", "best/plant.schedule.csv").out
    assert "0 to do" in cli("sweep", "--algos", "shop,dispatch", "--instances", folder / "plant", "--iterations", 5).err


def test_both_formats_merge_into_one_file():
    shutil.copytree(Path(__file__).parent / "format-1", "results")
    old = pq.read_table("results/runs").to_pylist()
    store_of([row("a", 1, 1, rules="speed")]).merge("runs")
    merged = {one["run_id"]: one for one in pq.read_table("results/runs").to_pylist()}
    assert len(merged) == len(old) + 1 and all(merged[one["run_id"]].items() >= one.items() for one in old)
    assert [one["rules"] for one in merged.values() if one["rules"]] == ["speed"]

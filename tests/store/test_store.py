"""Reading, merging and locking a store, and reading the stores of earlier formats."""

import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import pbs
from pbs.runner.run import Budget, Run, Variant
from pbs.store import store as store_module
from pbs.store.store import Store
from pbs.suites.generator import demo_suite
from tests.stores import row, store_of


def store_with_four_files():
    for instance in range(4):
        store = store_of([row("a", instance, instance)])
    return store


@pytest.mark.parametrize("merged_file_is_large", [False, True])
def test_a_crash_while_merging_loses_nothing_and_the_next_merge_tidies_up(monkeypatch, merged_file_is_large):
    store = store_with_four_files()
    shutil.copytree("results/runs", "before")
    store.merge("runs")
    if merged_file_is_large:
        monkeypatch.setattr(store_module, "_SMALL_FILE_BYTES", store.list_files("runs")[0].size)
    # Restore the small files, as if the merge had crashed before deleting them.
    shutil.copytree("before", "results/runs", dirs_exist_ok=True)
    assert sorted(store.read("runs", ["cost"])["cost"].to_pylist()) == [0, 1, 2, 3]
    store.merge("runs")
    assert len(store.list_files("runs")) == 1 and len(pq.read_table("results/runs")) == 4


def test_a_read_survives_a_concurrent_merge(monkeypatch):
    store = store_with_four_files()
    stale = [store.list_files("runs")]
    store.merge("runs")
    # The first listing still shows the four files that the merge has deleted.
    monkeypatch.setattr(store, "list_files", lambda part: stale.pop() if stale else Store("results").list_files(part))
    assert len(store.read("runs", [])) == 4


def test_a_newer_or_damaged_file_is_named():
    store = store_of([row("a", 1, 1, format_version=99)])
    with pytest.raises(pbs.InputError, match="format version 99"):
        store.read("runs", [])
    Path(store.list_files("runs")[0].path).write_bytes(b"half a file")
    with pytest.raises(pbs.InputError, match=r"\.parquet is damaged"):
        store.read("runs", [])


def test_one_wrong_bit_in_a_page_is_found():
    costs = np.random.default_rng(1).random(200)  # Random costs do not compress, so only a checksum finds damage.
    store = store_of([row("a", index, cost) for index, cost in enumerate(costs)])
    path = Path(store.list_files("runs")[0].path)
    content = bytearray(path.read_bytes())
    group = pq.read_metadata(path).row_group(0)
    chunks = map(group.column, range(group.num_columns))
    chunk = next(chunk for chunk in chunks if chunk.path_in_schema == "cost")
    content[chunk.dictionary_page_offset + 800] ^= 1
    path.write_bytes(content)
    assert pq.read_table(path)["cost"].to_pylist() != list(costs)
    with pytest.raises(pbs.InputError, match="damaged.*checksum"):
        store.read("runs", ["cost"])


def test_shards_share_a_folder_and_each_merges_its_own_files():
    first = Store("results", "shard-1-of-2")
    second = Store("results", "shard-2-of-2")
    with first.writing(), second.writing():
        with pytest.raises(pbs.InputError, match="another sweep"), Store("results", "shard-1-of-2").writing():
            pass
        for index in range(6):
            shard = second if index % 2 else first
            shard.append("runs", [row("a", index, 1)])
        first.merge("runs")
    # The first shard's three files have become one, and the second shard's three are untouched.
    assert len(first.list_files("runs")) == 1 + 3 and len(first.read("runs", [])) == 6


def test_a_store_of_format_3_is_reported_and_resumed(cli):
    """The folder must never be regenerated. It holds one finished shard of two."""
    shutil.copytree(Path(__file__).parent / "format-3", "results")
    assert "slots" in cli("report").out and "6 done, 0 failed, 6 left" in cli("status").out
    stored = pbs.read_study().runs
    for run in stored.to_pylist():
        variant = Variant(run["algorithm"], {}, "", run["revision"])
        instance = next(instance for instance in demo_suite() if instance.name == run["instance"])
        variant.__dict__["params_json"] = run["params"]  # Use the stored parameters, even if the defaults have changed.
        assert Run.of(instance, variant, Budget(iterations=5), run["seed"]).id == run["run_id"]


def test_a_runs_id_is_part_of_the_format():
    """If this changes, resuming an older store repeats every run."""
    instance = pbs.Instance([pbs.Job(processing_time=1, due=2)], 1, 1)
    assert Run.of(instance, Variant.of("twd", {}), Budget(0.1), 1).id == "5b1934ca49708db748c9fd95"


def test_a_store_of_format_1_is_reported_and_resumed(cli):
    """The folder was written by release 0.1.0. It must never be regenerated."""
    shutil.copytree(Path(__file__).parent / "format-1", "results")
    assert "Certified gap" in cli("report", "--export", "best").out and len(list(Path("best").iterdir())) == 2
    sweep = ["sweep", "--algos", "twd,ils", "--sample", 2, "--iterations", 5]
    assert "0 to do" in cli(*sweep).err
    # The bound has a newer revision than in 0.1.0, so both instances need a new one.
    assert "4 already done, 2 to do" in cli(*sweep, "--bound-time", 0.1, "--dry-run").out


def test_only_our_own_half_written_files_are_removed():
    ours = Path("results/runs", f".{'a' * 32}.tmp")
    theirs = Path("results/runs/.notes.tmp")
    ours.parent.mkdir(parents=True)
    ours.touch()
    theirs.touch()
    with Store("results").writing():
        assert theirs.exists() and not ours.exists()


def test_a_store_of_format_2_is_reported_and_resumed(cli):
    """The folder must never be regenerated. Its run ids depend on the content hash of a shop."""
    folder = Path(__file__).parent / "format-2"
    shutil.copytree(folder / "store", "results")
    assert "the dispatching rule for shops (dispatch)" in cli("report", "--export", "best").out
    assert "Feasible" in cli("check", folder / "plant", "best/plant.schedule.csv").out
    sweep = ["sweep", "--instances", folder / "plant", "--iterations", 5]
    assert "0 to do" in cli(*sweep, "--algos", "dispatch").err
    # The stored run of shop is of an earlier revision.
    assert "1 already done, 1 to do" in cli(*sweep, "--algos", "shop,dispatch", "--dry-run").out


def test_both_formats_merge_into_one_file():
    shutil.copytree(Path(__file__).parent / "format-1", "results")
    old = pq.read_table("results/runs").to_pylist()
    store_of([row("a", 1, 1, rules="speed")]).merge("runs")
    merged = {run["run_id"]: run for run in pq.read_table("results/runs").to_pylist()}
    assert len(merged) == len(old) + 1 and all(merged[run["run_id"]].items() >= run.items() for run in old)
    assert [run["rules"] for run in merged.values() if run["rules"]] == ["speed"]

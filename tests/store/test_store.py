import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import pbs
from pbs.runner.plan import Budget, Run, Variant
from pbs.store import store as module
from pbs.store.store import Store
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


def test_a_runs_id_is_part_of_the_format():
    """If this changes, resuming an older store makes every run again."""
    instance = pbs.Instance([pbs.Job(processing_time=1, due=2)], 1, 1)
    assert Run.of(instance, Variant.of("twd", {}), Budget(0.1), 1).id == "5b1934ca49708db748c9fd95"


def test_a_store_of_format_1_is_reported_and_resumed(cli):
    """The folder was written by release 0.1.0. Never write it again."""
    shutil.copytree(Path(__file__).parent / "format-1", "results")
    assert "Certified gap" in cli("report", "--export", "best").out and len(list(Path("best").iterdir())) == 2
    assert "0 to do" in cli("sweep", "--algos", "twd,ils", "--sample", 2, "--iterations", 5, "--bound-time", 0.1).err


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

"""A report compares like with like, or says in a note where it cannot."""

import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest

import pbs
from benchmarks.fingerprints import public_files
from pbs.runner.rows import instance_columns
from pbs.suites import fetch, public_instances
from tests.stores import row, store_of

NAME = "COR10-F3-M3-JF60-B4-0.25-0.25-1"
LATER = datetime(2026, 2, 1, tzinfo=UTC)
COMMIT_A = "1a" * 20
COMMIT_B = "2b" * 20


def notes(*stores, **arguments):
    """Return the notes under the RPI table as one text."""
    return " ".join(pbs.read_study(*stores).table("rpi", **arguments).notes)


def overall(*stores, **arguments):
    """Return the last row of the RPI table, which covers all instances."""
    return pbs.read_study(*stores).table("rpi", **arguments).to_arrow().to_pylist()[-1]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (
            {"cpu_time": 0.5},
            "Starved of CPU, or idle: 1 run (1 of b). Worst: b on 1, seed 1 (used 50% of its CPU time)",
        ),
        ({"cores": 2}, "Starved"),  # 0.97 s of CPU time is under half of what two cores offer in 1 s.
        ({"params": '{"islands": 2}'}, "Starved"),  # Older store formats have the cores only in the parameters.
        (
            {"runtime": 1.5, "cpu_time": 1.5},
            "Overran the time limit: 1 run (1 of b). Worst: b on 1, seed 1 (1.5 s with a limit of 1 s)",
        ),
        ({"cpu_model": "other"}, "Mixed processors: any (1 run); other (1 run)"),
        ({"versions": '{"pbs": "2", "ray": "9"}'}, "Mixed versions: pbs 1 (1 run); pbs 2 (1 run)."),
    ],
)
def test_unequal_conditions_get_a_note(columns, words):
    fair = {"time_limit": 1, "cpu_time": 0.97, "versions": '{"pbs": "1", "ray": "9"}'}
    store_of([row("a", 1, 50, **fair), row("b", 1, 50, **fair | columns)])
    assert words in notes()
    assert not any(word in notes(algos="a") for word in ("Starved", "Overran", "Mixed"))


def version_notes(*versions):
    """Store one run with each of these ``versions``, and return the notes on mixed versions."""
    store_of([row("a", 1, 50, seed, versions=json.dumps(entry)) for seed, entry in enumerate(versions)])
    return [note for note in pbs.read_study().table("rpi").notes if note.startswith("Mixed versions")]


def development_version(commit):
    return {"pbs": "0.3.0.dev0"} | ({"commit": commit} if commit else {})


@pytest.mark.parametrize(
    ("commits", "listed"),
    [
        ([COMMIT_B, COMMIT_A, COMMIT_A], "commit 1a1a1a1a (2 runs); commit 2b2b2b2b (1 run)"),
        ([COMMIT_A, f"{COMMIT_A}+changes"], "commit 1a1a1a1a (1 run); commit 1a1a1a1a+changes (1 run)"),
        ([COMMIT_A, COMMIT_B, None], "commit 1a1a1a1a (1 run); commit 2b2b2b2b (1 run); commit not recorded (1 run)"),
    ],
)
def test_different_commits_are_named_in_short_form(commits, listed):
    assert version_notes(*map(development_version, commits)) == [f"Mixed versions: {listed}."]


@pytest.mark.parametrize("commits", [[COMMIT_A, COMMIT_A], [COMMIT_A, None], [None, None]])
def test_commits_that_are_not_known_to_differ_get_no_note(commits):
    assert version_notes(*map(development_version, commits)) == []


def test_a_release_without_a_commit_differs_by_its_version():
    expected = "Mixed versions: pbs 0.2.0 (1 run); pbs 0.3.0.dev0 (1 run)."
    assert version_notes({"pbs": "0.2.0"}, development_version(COMMIT_A)) == [expected]


def test_a_run_without_a_time_limit_is_never_starved():
    store_of([row("a", 1, 50, cpu_time=0.1)])
    assert "Starved" not in notes()


def test_different_instances_with_one_name_are_noted_and_told_apart():
    store_of([row("a", "x", 50, instance_hash="1" * 32), row("a", "x", 70, instance_hash="2" * 32)])
    assert "Different instances share a name" in notes()
    assert pbs.read_study().table("instances").to_arrow()["instance"].to_pylist() == ["x#11111111", "x#22222222"]


def test_each_revision_gets_a_column():
    store_of([row("a", 1, 50), row("a", 1, 40, 2, revision="1"), row("a", 1, 30, revision="2", finished_at=LATER)])
    # A null revision means 1, so revision 1 has a mean cost of 45. The reference cost is 100.
    assert (overall()["a#1 mean"], overall()["a#2 mean"]) == pytest.approx((55, 70))
    assert "The last to run was #2" in notes()
    assert overall(algos="a#2")["a mean"] == pytest.approx(70)


def test_failures_of_a_revision_that_was_fixed_later_are_not_reported():
    store_of([row("a", 1, 0, revision="1", error="typo"), row("b", 1, 0, error="bug")], "failures")
    store_of([row("a", 1, 30, revision="2", finished_at=LATER)])
    assert "Failed runs, excluded from the averages (1 run): b on 1, seed 1 (bug)." in notes()
    assert "typo" not in notes()


def test_the_records_table_keeps_a_warning_that_contains_the_letters_rpi():
    store_of([row("a", "SCORPIO", 50, reference_cost=0)])
    store_of([row("a", "SCORPIO", 0, seed=2, error="bug")], "failures")
    Path("best.csv").write_text("file,best_known\nSCORPIO,40\n")
    text = " ".join(pbs.read_study().table("records", published="best.csv").notes)
    assert "a on SCORPIO, seed 2 (bug)" in text
    assert "Left out of every RPI" not in text  # This table has no RPI.


def test_a_newer_bound_replaces_one_from_before_revisions():
    store_of([row("a", 1, 50)])
    store_of([row("bound", 1, 99, lower_bound=50), row("bound", 1, 99, lower_bound=40, revision="2")], "bounds")
    # The newer bound counts although it is lower: (50 - 40) / 50 is 20%.
    assert pbs.read_study().table("gaps").to_arrow()["a gap"][-1].as_py() == pytest.approx(20)


def test_a_run_in_two_stores_counts_once_whatever_their_order():
    store_of([row("a", 1, 50)], location="one")
    store_of([row("a", 1, 40, finished_at=LATER)], location="two")
    assert overall("one", "two") == overall("two", "one") == overall("two")


@pytest.fixture
def chiang(data, monkeypatch):
    """Install the published costs, write a renamed and an edited copy of one instance, and return its costs."""
    monkeypatch.setenv("PBS_CACHE", "cache")
    fetch.published_file().parent.mkdir(parents=True)
    shutil.copy(data / "chiang-results.json", fetch.published_file())
    text = (data / "chiang" / f"{NAME}.txt").read_text()
    Path("edited").mkdir()
    Path("renamed.txt").write_text(text)
    Path("edited", f"{NAME}.txt").write_text(text.rstrip() + "1")  # This appends a digit to the last weight.
    published = json.loads(fetch.published_file().read_text())["results"]
    return next(entry for entry in published if entry["instance_name"] == f"{NAME}.txt")


def run_on(path, variant="a", suite=None):
    """Return a stored run of cost 50 on the instance in this file."""
    instance = pbs.read_instance(path)
    return row(variant, instance.name, 50, instance_hash=instance.content_hash) | instance_columns(instance, suite)


def test_published_costs_are_matched_by_content(chiang):
    store_of([run_on("renamed.txt")], location="renamed")
    store_of([run_on(f"edited/{NAME}.txt", suite="chiang")], location="edited")
    rpi = 100 * (1 - chiang["pils_avg_cost"] / chiang["twd_bilyk_cost"])
    assert overall("renamed")["published pils mean"] == pytest.approx(rpi)
    assert "name alone" not in notes("renamed")
    assert "published pils mean" not in overall("edited")
    assert "differ from the published instances of the same name" in notes("edited")
    with pytest.raises(pbs.InputError, match="differ from the published instances of the same name"):
        overall("edited", published="chiang")
    assert overall("edited", "renamed", published="chiang")["instances"] == 1


def test_an_instances_reference_does_not_depend_on_the_rest_of_the_store(chiang):
    def reference(**arguments):
        table = pbs.read_study().table("instances", **arguments).to_arrow().to_pylist()
        return next(line["reference"] for line in table if line["instance"] == "renamed")

    store_of([run_on("renamed.txt")])
    assert reference() == chiang["twd_bilyk_cost"]
    assert "Reference: the published TWD" in notes()
    store_of([row("a", "other", 50)])
    assert reference() == chiang["twd_bilyk_cost"]
    assert reference(published="none") == 100
    assert "look-aheads) on 1, and the published TWD cost (twd_bilyk_cost) on 1" in notes()


def test_an_edited_oven_gets_no_best_known_cost(data):
    path = sorted((data / "osp" / "use-case-1").iterdir())[0]
    Path("use-case-1").mkdir()
    Path("use-case-1", path.name).write_text(path.read_text().replace("toolate=", "toolate=1"))
    store_of([run_on(path), run_on(Path("use-case-1", path.name))])
    assert overall(published=data / "osp-values.csv")["instances"] == 1


def test_a_fetched_suite_supplies_the_fingerprints_that_pbs_does_not_ship(monkeypatch):
    monkeypatch.setenv("PBS_CACHE", "cache")
    path = fetch.suite_folder("chiang") / "COR10-F3-M3-JF8-B4-0.5-0.5-9.txt"
    path.parent.mkdir(parents=True)
    instance = pbs.generate(jobs=24, families=3)
    pbs.write_instance(instance, path)
    assert (
        public_instances.PublicInstances(["chiang"]).key_of(instance.content_hash) is None
    )  # It fails the suite's checksum.
    shutil.rmtree("cache/fingerprints")
    monkeypatch.setitem(
        fetch.SUITES, "chiang", fetch.Suite(("F3",), (fetch._digest({path.name: path.read_bytes()}),), True)
    )
    assert public_instances.PublicInstances(["chiang"]).key_of(instance.content_hash).name == path.stem


def test_the_shipped_fingerprints_are_those_of_the_public_files(data):
    sample = public_instances.fingerprints(public_files(data)[::40])
    assert len(sample) > 60
    assert set(sample) <= set(public_instances.FINGERPRINTS_FILE.read_text().splitlines())

"""Planning again for jobs that have no names, and so are numbered by rows that may change."""

import json
from datetime import datetime
from pathlib import Path

import pytest

import pbs
from tests.planning.plan_files import edit, rows_of, save_rows

ENDINGS = ["csv", "xlsx", "parquet"]
KILN = ["--machines", 1, "--capacity", 1]
HEADER = "Recipe,Duration (h),Release,Due"
# On one kiln, these run in this order, from 18:00, 23:00 and 04:00. The fourth arrives a day later.
FIRST = "Glaze,5,2026-06-01 18:00,2026-06-01 23:00"
SECOND = "Glaze,5,2026-06-02 00:00,2026-06-02 05:00"
THIRD = "Glaze,5,2026-06-02 00:00,2026-06-02 10:00"
FOURTH = "Glaze,5,2026-06-02 09:00,2026-06-02 15:00"


def write_jobs(*rows, header=HEADER):
    Path("jobs.csv").write_text("\n".join([header, *rows]))


@pytest.fixture
def solve(cli):
    def run(out, initial=None, until=None, *flags, status=0):
        again = ["--initial", initial, "--freeze-until", f"2026-06-0{until}"] if initial else []
        arguments = ["solve", "jobs.csv", *KILN, "--iterations", 30, "--json", "--out", out, *again, *flags]
        output = cli(*arguments, status=status)
        return output.err if status else json.loads(output.out)

    return run


def hours(path):
    """Return the hour at which each job of the table starts, by its name."""
    rows = [row for row in rows_of(path) if row.get("status") != "gone"]
    return {row["job"]: datetime.fromisoformat(str(row["start"])).hour for row in rows}


def as_written_by_0_2_0(path):
    rows = rows_of(path)
    save_rows(path, [{key: row[key] for key in row if not key.startswith(("written_", "job_record"))} for row in rows])


@pytest.mark.parametrize("ending", [*ENDINGS, "old.xlsx"])
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ((FIRST, SECOND, THIRD), {"1": 18, "2": 0, "3": 5}),
        ((FIRST, SECOND, THIRD, FOURTH), {"1": 18, "2": 0, "3": 5, "4": 10}),
        ((SECOND, THIRD, FOURTH), {"1": 0, "2": 5, "3": 10}),  # time 0 is a day later, too
        ((FOURTH, THIRD, FIRST, SECOND), {"1": 10, "2": 5, "3": 18, "4": 0}),
    ],
    ids=["unchanged", "appended", "shifted", "sorted"],
)
def test_jobs_are_recognised_wherever_their_rows_are(solve, ending, rows, expected):
    write_jobs(FIRST, SECOND, THIRD)
    solve(f"a.{ending}")
    if ending == "old.xlsx":
        as_written_by_0_2_0("a.old.xlsx")
    write_jobs(*rows)
    assert solve(f"b.{ending}", f"a.{ending}", "1 22:00", "--strict")["cost"] == 0
    assert hours(f"b.{ending}") == expected

    write_jobs(*rows[::-1])
    solve(f"c.{ending}", f"b.{ending}", "2 01:00", "--strict")
    assert list(map(hours(f"c.{ending}").get, sorted(expected))) == list(expected.values())[::-1]


def test_check_follows_the_rows_too(cli, solve):
    write_jobs(FIRST, SECOND, THIRD)
    solve("a.csv")
    write_jobs(THIRD, FIRST, SECOND)
    assert json.loads(cli("check", "jobs.csv", "a.csv", *KILN, "--json", "--strict").out)["cost"] == 0
    write_jobs(SECOND, THIRD, FOURTH)
    violations = json.loads(cli("check", "jobs.csv", "a.csv", *KILN, "--json", status=1).out)["violations"]
    assert sorted(violations) == ["job 3 is not scheduled", "job former 1 on machine 1 is not in the instance"]


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((FIRST, SECOND), (FIRST.replace("23:00", "23:30"), SECOND)),  # edited, or replaced by another lot
        ((FIRST, FIRST, SECOND), (FIRST, SECOND)),  # either of two equal lots has left
    ],
)
def test_a_doubt_about_a_started_job_is_refused(solve, ending, before, after):
    write_jobs(*before)
    solve(f"a.{ending}")
    write_jobs(*after)
    assert "column 'job'" in solve("b.csv", f"a.{ending}", "1 20:00", status=2)
    solve("b.csv", f"a.{ending}", "1 17:00", "--strict")  # nothing has started, so the match does not matter


def test_a_new_row_that_could_be_the_started_job_gets_a_warning(solve):
    write_jobs(FIRST, SECOND)
    solve("a.csv")
    write_jobs(SECOND, FIRST.replace("01 23:00", "03 23:00"))
    (warning,) = solve("b.csv", "a.csv", "1 20:00")["warnings"]
    assert "its job 1 is taken to have left" in warning
    assert hours("b.csv") == {"1": 0, "2": 5}


def test_a_started_row_that_now_has_another_family_gets_a_warning(solve):
    write_jobs(FIRST, SECOND)
    solve("a.csv")
    write_jobs(FOURTH.replace("Glaze", "Bisque"), SECOND)
    (warning,) = solve("b.csv", "a.csv", "1 20:00")["warnings"]
    assert "back for another step" in warning
    assert hours("b.csv") == {"1": 9, "2": 0}


@pytest.mark.parametrize("ending", [*ENDINGS, "old.xlsx"])
def test_an_unused_column_of_names_tells_equal_rows_apart(solve, ending):
    unnamed = ["--column", "job="]
    write_jobs(f"K-1,{FIRST}", f"K-2,{FIRST}", header=f"Lot,{HEADER}")
    solve(f"a.{ending}", None, None, *unnamed)
    if ending == "old.xlsx":
        as_written_by_0_2_0("a.old.xlsx")
    waiting = "K-1" if hours(f"a.{ending}")["1"] == 23 else "K-2"
    write_jobs(f"{waiting},{FIRST}", header=f"Lot,{HEADER}")
    solve("b.csv", f"a.{ending}", "1 20:00", *unnamed)
    assert hours("b.csv") == {"1": 23}
    solve("c.csv", f"a.{ending}", "1 20:00")  # the column names the jobs from now on
    assert hours("c.csv") == {waiting: 23}


def test_a_plan_without_records_is_never_trusted_in_silence(solve):
    write_jobs(FIRST, SECOND, THIRD)
    solve("a.csv")
    as_written_by_0_2_0("a.csv")
    (warning,) = solve("b.csv", "a.csv", "1 20:00")["warnings"]
    assert "cannot tell whether those have changed" in warning
    solve("c.csv", "b.csv", "1 21:00", "--strict")

    write_jobs(SECOND, THIRD)
    assert "there is no job 3 any more" in solve("b.csv", "a.csv", "1 20:00", status=2)
    write_jobs(f"x,{SECOND}", f"y,{THIRD}", f"z,{FOURTH}", header=f"Lot,{HEADER}")
    assert "--column job=" in solve("b.csv", "a.csv", "1 20:00", status=2)


def test_a_table_that_has_lost_its_names_is_refused(solve):
    write_jobs(f"x,{FIRST}", header=f"Lot,{HEADER}")
    solve("a.csv")
    assert "names its jobs" in solve("b.csv", "a.csv", "1 20:00", "--column", "job=", status=2)


def test_an_aborted_job_is_followed_to_its_new_row(solve):
    write_jobs(FIRST, SECOND)
    solve("a.xlsx")
    edit("a.xlsx", "1", status="aborted")
    write_jobs(SECOND, FIRST)
    solve("b.csv", "a.xlsx", "1 19:00", "--strict")
    assert hours("b.csv") == {"1": 0, "2": 19}


def test_the_start_of_a_plan_without_releases_is_no_change(solve):
    write_jobs("5,2026-06-01 23:00", "5,2026-06-02 04:00", header="Duration (h),Due")
    solve("a.csv", None, None, "--start", "2026-06-01 18:00")
    write_jobs("5,2026-06-02 04:00", header="Duration (h),Due")
    solve("b.csv", "a.csv", "2 01:00", "--start", "2026-06-02 01:00", "--strict")
    assert hours("b.csv") == {"1": 23}


def test_unnamed_jobs_in_python():
    jobs = [pbs.Job(processing_time=3, release=3 * index, due=3 * index + 3) for index in range(4)]
    earlier = pbs.solve(pbs.Instance(jobs[:3], 1, 1), iterations=30)
    for today in (pbs.Instance(jobs[1:], 1, 1), earlier.schedule.instance.replace(jobs=jobs[1:])):
        result = pbs.solve(today, iterations=30, initial=earlier, freeze_until=2)
        assert [(batch.start, batch.jobs) for batch in result.schedule.batches] == [
            (3, ("1",)),
            (6, ("2",)),
            (9, ("3",)),
        ]
        assert (result.changes.new, result.changes.gone) == (("3",), ("former 1",))

    assert pbs.check(pbs.Instance(jobs[2::-1], 1, 1), earlier).feasible
    edited = pbs.Instance([pbs.Job(processing_time=3, due=4), *jobs[1:3]], 1, 1)
    with pytest.raises(pbs.InputError, match="whether its job 1 is today's 1"):
        pbs.solve(edited, iterations=30, initial=earlier, freeze_until=2)

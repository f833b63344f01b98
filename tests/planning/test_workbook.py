"""The workbook for the shop floor, and edits made in it."""

import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import pbs

PLANT = ["--machines", "A,B", "--capacity", 2]
# In the only optimal plan, one machine runs a and b together and then d. The other runs c, which is an hour late.
LOTS = """Lot,Recipe,Duration (h),Release,Due,Weight,Customer,Status,Start Time
a,ox,2,2026-05-04 08:00,2026-05-04 10:00,5,Acme,started,07:00
b,ox,2,2026-05-04 08:00,2026-05-04 10:00,5,007,gone,07:00
c,ni,4,2026-05-04 08:00,2026-05-04 11:00,2,=1+1,started,07:00
d,ox,2,2026-05-04 10:00,2026-05-04 12:00,1,,started,07:00
"""


def rows_in(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.fixture
def plan(cli):
    """Solve the lots into plan.xlsx, and return the rows of its first sheet by job."""
    Path("lots.csv").write_text(LOTS)
    cli("solve", "lots.csv", *PLANT, "--iterations", 50, "--out", "plan.xlsx")
    return {row["job"]: row for row in rows_in(openpyxl.load_workbook("plan.xlsx").worksheets[0])}


@pytest.fixture
def check_edited(cli):
    """Return a function that edits one job's row in the plan, and returns the JSON of pbs check for it."""

    def run(job, changes, *flags, status=0):
        book = openpyxl.load_workbook("plan.xlsx")
        header = [cell.value for cell in book["pbs"][1]]
        (row,) = (row for row in book["pbs"].iter_rows() if row[0].value == job)
        for column, value in changes.items():
            row[header.index(column)].value = value
        book.save("edited.xlsx")
        return json.loads(cli("check", "lots.csv", "edited.xlsx", *PLANT, "--json", *flags, status=status).out)

    return run


def test_the_sheets(plan):
    book = openpyxl.load_workbook("plan.xlsx")
    assert book.sheetnames == ["pbs", "Loads", "Late jobs", "Changes", "Summary"]
    assert list(plan["c"])[:7] == ["job", "family", "machine", "batch", "start", "end", "tardiness"]
    assert [plan["c"][key] for key in ("due", "weight", "Customer")] == [datetime(2026, 5, 4, 11), 2, "=1+1"]
    assert (plan["b"]["Customer"], plan["b"]["own Status"]) == ("007", "gone")
    assert all(book[name].auto_filter.ref and book[name].freeze_panes for name in ("pbs", "Loads", "Late jobs"))
    assert [row[0].value for row in book["pbs"].iter_rows(2) if row[0].fill.fill_type] == ["c"]

    loads = [(row["machine"], row["jobs"]) for row in rows_in(book["Loads"])]
    first = plan["a"]["machine"]
    other = plan["c"]["machine"]
    assert loads == sorted([(first, "a, b"), (first, "d"), (other, "c")]) and len(book["Loads"].row_breaks) == 1
    assert [(row["job"], row["tardiness (h)"]) for row in rows_in(book["Late jobs"])] == [("c", 1)]
    assert ("Cost", 2, "weight × h of tardiness") in book["Summary"].values


def test_the_users_columns_are_not_read_as_the_plans(plan, check_edited):
    facts = check_edited("a", {})
    assert (facts["cost"], facts["late_jobs"], facts["warnings"]) == (2, {"c": 1}, [])


def test_a_job_on_another_machine_overlaps_until_the_times_are_recalculated(cli, plan, check_edited):
    edit = {"machine": plan["c"]["machine"]}
    facts = check_edited("d", edit, status=1)
    assert "overlapping the batch of c" in facts["violations"][0]
    assert (facts["retimed"]["cost"], facts["retimed"]["late_jobs"]) == (4, {"c": 1, "d": 2})  # from 12:00 to 14:00

    check_edited("d", edit, "--out", "new.xlsx", "--gantt", "new.svg")
    assert cli("check", "lots.csv", "new.xlsx", *PLANT).out.startswith("Feasible. Cost 4\n")
    (change,) = rows_in(openpyxl.load_workbook("new.xlsx")["Changes"])
    assert (change["change"], change["machine before"]) == ("changed machine, became late, moved", plan["d"]["machine"])
    assert "d: 2 h late" in Path("new.svg").read_text()


def test_a_job_with_another_batchs_number_joins_it(plan, check_edited):
    assert check_edited("b", {"batch": plan["d"]["batch"]})["cost"] == 2 + 5 * 2  # b now ends at 12:00


@pytest.mark.parametrize(
    ("job", "column", "copied_from", "violation"),
    [
        ("c", "batch", "d", "mixes the families"),
        ("d", "batch", "a", "over the capacity"),
        ("c", "machine", None, "no such"),
    ],
)
def test_an_edit_that_new_start_times_cannot_fix_is_not_written(
    plan, check_edited, job, column, copied_from, violation
):
    facts = check_edited(job, {column: plan[copied_from][column] if copied_from else "Z"}, "--out", "new.csv", status=1)
    assert violation in " ".join(facts["violations"])
    assert violation in " ".join(facts["retimed"]["violations"])
    assert not Path("new.csv").exists()


@pytest.mark.parametrize("ending", ["xlsx", "csv", "parquet"])
def test_any_name_reads_back(ending):
    names = [
        "lot_x0041_",
        "_x005F_",
        "=A1",
        " edge ",
        "007",
        "7",
        "1e3",
        "#N/A",
        "Total",
        "a\nb",
        "\x07",
        "job",
        "東京",
    ]
    jobs = [pbs.Job(name=name, family=name, processing_time=1, due=0) for name in names]
    instance = pbs.Instance(jobs, names[:5], 1)
    schedule = pbs.solve(instance, "twd").schedule
    pbs.write_schedule(schedule, f"plan.{ending}")
    assert set(pbs.read_schedule(f"plan.{ending}", instance, strict=True).batches) == set(schedule.batches)


@pytest.mark.parametrize(("suffix", "timezone"), [("", "Europe/Berlin"), ("+02:00", None)])
def test_dates_are_real_on_the_night_when_an_hour_repeats(suffix, timezone):
    rows = "".join(f"{lot},{lot},0.5,2026-10-25 01:30{suffix},2026-10-25 01:45{suffix}\n" for lot in "abcdef")
    Path("lots.csv").write_text("Lot,Recipe,Duration (h),Release,Due\n" + rows)
    instance = pbs.read_instance("lots.csv", 1, 1, timezone=timezone)
    result = pbs.solve(instance, "twd")
    pbs.write_schedule(result, "plan.xlsx")
    starts = [f"{row['start']:%H:%M}" for row in rows_in(openpyxl.load_workbook("plan.xlsx")["pbs"])]
    assert starts == [
        "01:30",
        "02:00",
        "02:30",
        *(["02:00", "02:30", "03:00"] if timezone else ["03:00", "03:30", "04:00"]),
    ]
    assert pbs.read_schedule("plan.xlsx", instance).batches == result.schedule.batches


def test_the_summary_has_the_warnings():
    Path("lots.csv").write_text("Lot,Duration,Due,Qty\na,1,1,25\n")
    pbs.write_schedule(pbs.solve(pbs.read_instance("lots.csv", 1, 100), "twd"), "plan.xlsx")
    label, text, _ = list(openpyxl.load_workbook("plan.xlsx")["Summary"].values)[-1]
    assert label == "Warning" and "'Qty' is ignored" in text

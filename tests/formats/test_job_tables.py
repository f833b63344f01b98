"""Reading job tables in many encodings, layouts and notations, and writing tables that read back."""

import csv
import io
import random
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import pbs
from pbs.formats.read_instance import EXAMPLE
from pbs.formats.tables import delimited

HEADER = ["job", "family", "processing_time", "size", "release", "due", "weight"]
# The names are easy to damage: they have leading zeros or accents, or look like a formula or markup.
ROWS = [["007", "Oxyd é", 2.5, 1, 0, 4.25, 1], ["Müller", "Poly", 3, 2, 1.5, 6, 0.5], ["=A1", "<b>", 1, 1, 2, 2, 3]]
JOBS = tuple(pbs.Job(name=row[0], **dict(zip(HEADER[1:], row[1:], strict=True))) for row in ROWS)


def as_csv(rows, separator=",", line_end="\n"):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator=line_end).writerows(rows)
    return buffer.getvalue()


def read(text, encoding="utf-8", /, **options):
    Path("jobs.csv").write_bytes(text.encode(encoding))
    return pbs.read_instance("jobs.csv", **{"machines": 2, "capacity": 2} | options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_separators_and_line_ends(encoding, separator, line_end):
    assert read(as_csv([HEADER, *ROWS], separator, line_end), encoding).jobs == JOBS


@pytest.mark.parametrize(
    "rows",
    [
        [[" Lot ", "RECIPE", "Duration", "Size", "Release Date", "Due Date", "Weight"], *ROWS],
        [row[::-1] for row in [HEADER, *ROWS]],
        [[*row, "remark"] for row in [HEADER, *ROWS]],
        [["Week 13"], [], HEADER, ROWS[0], [""] * 7, *ROWS[1:], []],
        [HEADER, *([*row[:2], *(str(value).replace(".", ",") for value in row[2:])] for row in ROWS)],
    ],
    ids=["synonyms", "order", "extra column", "title and empty rows", "decimal comma"],
)
def test_each_layout_gives_the_same_jobs(rows):
    assert read(as_csv(rows, ";")).jobs == JOBS


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "parquet"])
def test_instances_and_schedules_read_back(ending):
    for instance in (pbs.Instance(JOBS, 2, 2), pbs.read_instance("example", 2, 2)):
        pbs.write_instance(instance, f"jobs.{ending}")
        assert pbs.read_instance(f"jobs.{ending}", 2, 2).jobs == instance.jobs
        schedule = pbs.solve(instance, "twd").schedule
        pbs.write_schedule(schedule, f"plan.{ending}")
        assert pbs.read_schedule(f"plan.{ending}", instance).rows() == schedule.rows()


def test_a_name_is_never_a_formula():
    schedule = pbs.solve(pbs.Instance(JOBS, 2, 2), "twd").schedule
    for name in ("plan.xlsx", "plan.csv"):
        pbs.write_schedule(schedule, name)
    sheet = openpyxl.load_workbook("plan.xlsx").active
    type_of = {cell.value: cell.data_type for cell in sheet["A"]}
    assert type_of["=A1"] == "s"  # This is openpyxl's code for a string.
    assert "\n'=A1," in Path("plan.csv").read_text("utf-8-sig")


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow.csv"])
def test_a_data_frame_gives_the_same_jobs_as_its_file(library):
    reader = pytest.importorskip(library).read_csv
    assert pbs.read_instance(reader(EXAMPLE), 3, 4).jobs == pbs.read_instance("example", 3, 4).jobs


@pytest.mark.parametrize(
    ("text", "message", "option", "first_due"),
    [
        ("processing_time (h),release,due\n1,02/04/2026,03/04/2026\n", "date_order='dmy'", {"date_order": "dmy"}, 24),
        ("processing_time;due\n1;1,500\n", "decimal='comma'", {"decimal": "comma"}, 1.5),
        ("job,processing_time,due\na,1,7\na,1,2\n", "columns={'job': ''}", {"columns": {"job": ""}}, 7),
        ("processing_time,due\n1,\n", "fill={'due': 'VALUE'}", {"fill": {"due": 9}}, 9),
        (
            "processing_time,release,due\n1,2026-03-23 08:00,2026-03-23 09:00\n",
            "give time_unit",
            {"time_unit": "min"},
            540,  # Time 0 is midnight, so 09:00 is 540 minutes later.
        ),
        ("duration (h),due\n1,46104.25\n", "Excel date.*time_unit='h'", {"time_unit": "h"}, 46104.25),
        ("processing_time,Termin\n1,5\n", "columns={'due': 'Termin'}", {"columns": {"due": "Termin"}}, 5),
    ],
)
def test_an_ambiguity_names_the_argument_that_settles_it(text, message, option, first_due):
    with pytest.raises(pbs.InputError, match=message):
        read(text)
    assert read(text, **option).due[0] == first_due


@pytest.mark.parametrize("value", ["-1", "nan", "inf", "1e999", "soon"])
def test_bad_values_are_refused_by_line(value):
    with pytest.raises(pbs.InputError, match="jobs.csv, line 3"):
        read(f"processing_time,due\n1,1\n{value},1\n")


@pytest.mark.parametrize(
    "dates",
    [
        ("2026-03-23T08:00", "2026-03-23 12:30:00"),
        ("23.03.2026 08:00", "23.03.2026 12:30"),
        ("23 Mar 2026 8:00", "March 23, 2026 12:30 PM"),
    ],
)
@pytest.mark.parametrize(("header", "duration"), [("Processing Time (h)", "1.5"), ("duration", "1:30")])
def test_clock_times_come_back_as_clock_times(dates, header, duration):
    instance = read(as_csv([[header, "release", "due"], [duration, *dates]]), start="2026-03-23 12:00")
    (row,) = pbs.solve(instance, "twd").schedule.rows()
    assert (row["start"], row["end"], row["tardiness"]) == (datetime(2026, 3, 23, 12), datetime(2026, 3, 23, 13, 30), 1)


def test_the_night_when_clocks_go_forward_is_an_hour_short():
    instance = read("duration (h),release,due\n1,2026-03-29 00:00,2026-03-29 06:00\n", timezone="Europe/Berlin")
    assert instance.due[0] - instance.release[0] == 5


def test_a_workbook_with_date_cells_is_read():
    book = openpyxl.Workbook()
    for row in (
        ["Plan"],
        ["Lot", "Duration [min]", "Release", "Due"],
        [12, 90, datetime(2026, 3, 23, 8), datetime(2026, 3, 23, 9)],
    ):
        book.active.append(row)
    book.save("lots.xlsx")
    result = pbs.solve(pbs.read_instance("lots.xlsx", 1, 1), "twd")
    assert (result.cost, result.schedule.batches[0].jobs) == (30, ("12",))  # It ends at 09:30, and is due at 09:00.


@pytest.mark.parametrize("seed", range(20))
def test_frozen_batches_keep_their_dates_when_time_0_moves(seed):
    lines = EXAMPLE.read_text().splitlines()
    earlier = pbs.solve(pbs.read_instance("example", 3, 4), "twd").schedule
    today = read("\n".join([lines[0], *random.Random(seed).sample(lines[12:], 30)]), machines=3, capacity=4)
    result = pbs.solve(today, "twd", initial=earlier, freeze_until="2026-03-23 15:00")

    def frozen_jobs(schedule):
        rows = [row for row in schedule.rows() if row["job"] in today.job_index]
        return {(row["job"], row["machine"], row["start"]) for row in rows if row["start"] < datetime(2026, 3, 23, 15)}

    assert frozen_jobs(result.schedule) == frozen_jobs(earlier) != set()


def test_an_invalid_byte_in_utf_8_is_reported_by_line():
    Path("jobs.csv").write_bytes("job,processing_time,due\nMüller,1,1\nGrößé,1,1\n".encode() + b"\xff,1,1\n")
    with pytest.raises(pbs.InputError, match="line 4: not utf-8"):
        pbs.read_instance("jobs.csv", 1, 1)


def test_cells_with_line_breaks_do_not_cause_a_scan_of_the_file_per_row():
    scans = []

    class CountingText(str):
        def count(self, *arguments):
            scans.append(arguments)
            return super().count(*arguments)

    text = CountingText('a,"two\nlines"\n' * 3)
    rows = list(delimited.read_rows(text, ",", "jobs.csv"))
    assert rows == [(line, ["a", "two\nlines"]) for line in (1, 3, 5)]
    assert len(scans) == 1


def test_an_unclosed_quotation_mark_is_reported_by_line():
    with pytest.raises(pbs.InputError, match="line 2: a quotation mark is not closed"):
        read('job,processing_time,due\n"a,1,1\nb,1,1\n')


def test_families_that_differ_only_by_case_are_pointed_out(cli):
    Path("jobs.csv").write_text("family,processing_time,due\nPoly,1,1\npoly,1,1\n")
    assert "only in letter case: Poly, poly" in cli("convert", "jobs.csv", "jobs.tsv").err


@pytest.mark.parametrize("name", ["<r>x</r>", "lot_x0041_", "a\x01b", "=A1", "{=A1}", "http://lot", "007"])
def test_a_workbook_keeps_names_that_look_like_its_own_markup(name):
    pbs.write_instance(pbs.Instance([pbs.Job(name=name, family=name, processing_time=1, due=1)], 1, 1), "jobs.xlsx")
    job = pbs.read_instance("jobs.xlsx", 1, 1).jobs[0]
    assert (job.name, job.family) == (name, name)

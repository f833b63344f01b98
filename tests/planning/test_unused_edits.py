"""Edits in a plan that pbs does not use get a warning, and those that it uses get none."""

import json
from datetime import UTC, datetime
from pathlib import Path

import openpyxl
import pytest

import pbs
from tests.planning.plan_files import edit, rows_of, save_rows

# a and b run together from 07:00 to 10:00. After a set-up, c runs from 11:00 to 23:00, and is unloaded at 07:00.
LOTS = """lot,family,duration (h),size,release,due,weight,State
a,soft,3,2,2026-02-09 07:00,2026-02-09 10:00,4,new
b,soft,3,2,2026-02-09 07:00,2026-02-09 10:00,4,new
c,hard,12,3,2026-02-09 07:00,2026-02-10 06:00,1,new
"""


def at(hour, day=9):
    return datetime(2026, 2, day, hour)


def shop(lots=LOTS, **options):
    Path("lots.csv").write_text(lots)
    instance = pbs.read_instance("lots.csv", 1, 4, **options)
    nights = [(19 + 24 * day, 31 + 24 * day) for day in range(4)]
    return instance.replace(machines=[pbs.Machine("Oven", unstaffed=nights)], setups=[pbs.Setup("soft", "hard", 1)])


def plan_again(path, lots=LOTS):
    return pbs.solve(shop(lots), iterations=20, initial=path, freeze_until="2026-02-09 08:00").schedule


@pytest.fixture(autouse=True)
def plans(in_a_folder_of_its_own):
    result = pbs.solve(shop(), iterations=20)
    for ending in ("xlsx", "csv", "parquet"):
        pbs.write_schedule(result, f"plan.{ending}")


@pytest.mark.parametrize(
    ("job", "cells", "expected"),
    [
        (
            "c",
            {"due": at(9, 12)},
            "row 4: 'due' of c was edited in the plan, where it is not used: the job table decides",
        ),
        ("c", {"due": None}, "'due' of c was edited"),
        ("c", {"due": "asap"}, "'due' of c was edited"),
        ("a", {"weight": 40}, "'weight' of a was edited"),
        ("c", {"release": at(15)}, "'release' of c was edited"),
        ("c", {"size": 1}, "'size' of c was edited"),
        ("a", {"family": "hard"}, "cell B2: 'family' of a was edited"),
        ("c", {"tardiness": 0}, "'tardiness' of c was edited, but is not read"),
        ("c", {"setup_start": at(9)}, "'setup_start' of c was edited"),
        ("c", {"cycle_end": at(2, 10)}, "'cycle_end' of c was edited"),
        ("c", {"start": at(13)}, "cell E4: the start of c was edited, but is not kept"),
        ("c", {"end": at(9, 10)}, "cell F4: the end of c was edited, but is not used"),
        ("c", {"end": at(9, 10), "pinned": "x"}, "the end of c was edited"),
        ("c", {"status": "on hold"}, "the status 'on hold' is unknown"),
        ("c", {"status": "Started"}, "counts as not started"),
        (
            "c",
            {"Locked": "yes"},
            "'Locked' is not read. If it is meant for pbs, write its values into the column 'pinned'",
        ),
        ("a", {"Actual end": at(11)}, "into the column 'end'"),
        ("a", {"Remark": "Aborted"}, "into the column 'status'"),
        ("c", {"New due date": at(11)}, "The job table decides"),
        ("c", {"Priority": 1}, "The job table decides"),
    ],
)
def test_an_unused_edit_in_a_workbook_gets_one_warning_and_changes_nothing(job, cells, expected):
    pbs.write_schedule(unedited := plan_again("plan.xlsx"), "next.xlsx")
    edit("next.xlsx", job, **cells)
    edited = plan_again("next.xlsx")
    (warning,) = edited.warnings
    assert expected in warning
    assert edited.batches == unedited.batches


@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("job", "cells", "expected"),
    [
        ("a", {"family": "hard"}, "'family' of a was edited"),
        ("c", {"due": at(9, 12)}, "the job table decides"),
        ("c", {"cycle_end": at(18)}, "'cycle_end' of c does not fit"),
        ("a", {"status": "scrapped"}, "'scrapped' is unknown"),
    ],
)
def test_an_edit_that_contradicts_a_plain_file_gets_a_warning(ending, job, cells, expected):
    edit(f"plan.{ending}", job, **cells)
    (warning,) = plan_again(f"plan.{ending}").warnings
    assert expected in warning


@pytest.mark.parametrize(
    ("job", "cells"),
    [
        ("c", {"start": at(13), "pinned": "yes"}),
        ("c", {"Comment": "call the customer", "State": "old", "status": "planned", "tardiness": None}),
        ("c", {"machine": "OVEN"}),
        ("a", {"status": "started"}),
    ],
)
def test_a_used_or_harmless_edit_gets_no_warning(job, cells):
    edit("plan.xlsx", job, **cells)
    assert plan_again("plan.xlsx").warnings == ()


@pytest.mark.parametrize("ending", ["xlsx", "csv", "parquet"])
def test_a_change_in_the_job_table_is_no_edit(ending):
    changed = LOTS.replace(
        "c,hard,12,3,2026-02-09 07:00,2026-02-10 06:00,1", "c,soft,9,1,2026-02-09 09:00,2026-02-12 09:00,7"
    )
    assert plan_again(f"plan.{ending}", changed).warnings == ()
    edit(f"plan.{ending}", "c", due=at(9, 12), weight=7)  # the same change in both files
    assert plan_again(f"plan.{ending}", changed).warnings == ()


def test_a_workbook_that_is_saved_as_text_still_shows_its_edits():
    save_rows("saved.csv", rows_of("plan.xlsx"))
    assert plan_again("saved.csv").warnings == ()
    edit("saved.csv", "b", weight="5")
    assert "'weight' of b" in plan_again("saved.csv").warnings[0]


@pytest.mark.parametrize(
    ("name", "is_meant_for_pbs"),
    [("Downtime", True), ("Holidays 2026", True), ("new lots", True), ("pbs (2)", True), ("Notes", False)],
)
def test_an_added_sheet(name, is_meant_for_pbs):
    book = openpyxl.load_workbook("plan.xlsx")
    book.create_sheet(name).append(["something"])
    book.save("plan.xlsx")
    warnings = pbs.read_schedule("plan.xlsx", shop()).warnings
    assert [f"the sheet {name!r} is not read" in warning for warning in warnings] == [True] * is_meant_for_pbs


def test_check_uses_an_edited_start_unless_it_recalculates_the_times(cli):
    flags = ["--machines", "Oven", "--capacity", 4, "--json"]
    cli("solve", "lots.csv", *flags, "--iterations", 20, "--out", "plain.xlsx")
    edit("plain.xlsx", "c", start=at(11), end=at(23))
    assert json.loads(cli("check", "lots.csv", "plain.xlsx", *flags).out)["warnings"] == []
    (warning,) = json.loads(cli("check", "lots.csv", "plain.xlsx", *flags, "--out", "new.csv").out)["warnings"]
    assert "the start of c was edited" in warning


def test_names_are_read_in_any_letter_case():
    edit("plan.csv", "c", job="C", machine="oven")
    assert pbs.read_schedule("plan.csv", shop(), strict=True).batches == pbs.read_schedule("plan.xlsx", shop()).batches


@pytest.mark.parametrize("zone", [None, "Pacific/Auckland", "America/Lima"])
def test_now_is_the_present_in_the_plants_time_zone(zone, caplog):
    instance = shop(timezone=zone)
    earlier = pbs.solve(instance, iterations=5)
    before = datetime.now(UTC).replace(microsecond=0)
    with caplog.at_level("INFO", "pbs"):
        schedule = pbs.solve(instance, iterations=5, initial=earlier, freeze_until=" Now").schedule
    assert before <= instance.clock.moment(schedule.frozen_until).astimezone(UTC) <= datetime.now(UTC)
    assert f"is {instance.show_time(schedule.frozen_until)}" in caplog.text


def test_now_needs_dates():
    instance = pbs.Instance([pbs.Job(processing_time=1, due=1)], 1, 1)
    with pytest.raises(pbs.InputError, match="needs a job table with dates"):
        pbs.solve(instance, initial=pbs.solve(instance, "twd"), freeze_until="now")

"""One error lists all the problems of a job table and its shop, and none that merely follow from another."""

import pytest

from pbs.formats.shop import plant_reader
from tests.formats.plants import error_of, lots

FAULTY_SHOP = {
    "machines": "machine,capacity,speed,hours\nK1,big,1,\nK2,4,-1,sometimes\n",
    "families": "family,capacity\nx,0\ny,2\n",
    "downtime": "machine,start,end\nK9,2026-06-01 08:00,2026-06-01 09:00\n",
    "setups": "from,to,time\nx,y,slow\n",
    "objective": "term,factor\ntardyness,1\n",
}
SHOP_PROBLEMS = ["'big'", "speed must be", "'sometimes'", "capacity must be", "'K9'", "'slow'", "'tardyness'"]
HEADER = "Lot,Recipe,Duration (h),Size,Release,Due\n"
GOOD_ROW = "a,x,1,1,2026-06-01 08:00,2026-06-01 12:00\n"


def assert_lists(message, expected):
    heading, *lines = message.splitlines()
    assert [sum(words in line for line in lines) for words in expected] == [1] * len(expected), message
    assert heading == f"the input has {len(expected)} problems:", message


@pytest.mark.parametrize("as_workbook", [False, True])
@pytest.mark.parametrize(
    ("jobs", "job_problems"),
    [
        (HEADER + GOOD_ROW, []),
        (
            HEADER + GOOD_ROW + "b,y,long,-2,2026-06-01 08:00,soon\nc,y,short,1,,2026-06-01 12:00\n",
            ["'long'", "'short'", "is negative", "'soon'", "release is empty"],
        ),
        ("Lot,Recipe,Size\na,x,few\n", ["no column for processing_time", "'few'"]),
    ],
)
def test_the_problems_of_all_tables_are_listed(jobs, job_problems, as_workbook):
    assert_lists(error_of(jobs, FAULTY_SHOP, as_workbook=as_workbook), job_problems + SHOP_PROBLEMS)


@pytest.mark.parametrize("start", ["2026-06-01 08:00", "2026-06-01T08:00+02:00", "3"])
def test_a_bad_job_causes_no_error_in_a_sound_shop(start):
    tables = {"machines": "machine,capacity,families\nK1,4,x\n", "downtime": f"machine,start,end\nK1,{start},never\n"}
    assert error_of(lots(Duration="1 ? 1", Recipe="x x x"), tables).endswith("processing_time '?' is not a number")


def test_cells_with_one_cause_are_one_problem():
    message = error_of(lots(Due="||"))
    assert "due is empty" in message
    assert message.endswith("(likewise lines 3, 4)")
    assert "problems" not in error_of("Duration (h),Release,Due\n1,01/06/2026,02/06/2026\n1,03/06/2026,04/06/2026\n")
    assert "problems" not in error_of(lots() + "Second shift,,,\n")


def test_the_list_of_a_columns_bad_cells_is_capped():
    message = error_of("Duration,Due\n" + "".join(f"t{number},1\n" for number in range(500)))
    assert len(message.splitlines()) == 22
    assert message.endswith("and 470 more")


def test_every_job_that_is_too_large_is_listed():
    assert_lists(error_of(lots(Size="5 1 6")), ["size 5 is larger", "size 6 is larger"])
    tables = {"machines": "machine,capacity,families\nK1,4,x\n", "families": "family\nx\ny\n"}
    assert_lists(error_of(lots(Size="5 1 1"), tables), ["job a fits no machine", "job b fits no machine"])


def test_strict_lists_every_warning_with_the_errors():
    tables = {"machines": "machine,capacity,speed,Min load\nK1,4,150,2\n"}
    assert_lists(error_of(lots(Hold="|x|"), tables, strict=True), ["150 times", "'Min load'", "'Hold'"])
    assert_lists(error_of(lots(Due="1 ? 1"), tables, strict=True), ["150 times", "'Min load'", "'?'"])


def test_too_large_a_shop_is_refused_before_its_calendars_are_read(monkeypatch):
    monkeypatch.setattr(plant_reader, "MAX_JOB_MACHINE_PAIRS", 5)
    monkeypatch.setattr(plant_reader, "CalendarReader", None)
    tables = {"machines": "machine,capacity,hours\nK1,4,Mon-Fri 06:00-22:00\nK2,4,\n"}
    assert "this one has 3 x 2" in error_of(HEADER + GOOD_ROW + "b" + GOOD_ROW[1:] + "c" + GOOD_ROW[1:], tables)

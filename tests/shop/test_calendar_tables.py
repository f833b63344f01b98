"""Staffed hours, holidays and downtime in a shop's tables. Times are hours from Monday, 8 June 2026."""

import dataclasses
import math
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import openpyxl
import pytest

import pbs
from tests.shop.folders import JOBS, read_strictly, read_tables, write_tables
from tests.shop.oracle import random_shop

STAFFED = "machine,capacity,staffed_hours\nK1,1,Mon-Fri 07:00-15:00\n"


def jobs_of(hours, count=1, release="2026-06-08 07:00"):
    rows = [f"J{number},glaze,{hours},{release},{release}\n" for number in range(count)]
    return JOBS.splitlines(keepends=True)[0] + "".join(rows)


def only_batch(instance):
    (batch,) = pbs.solve(instance, "dispatch").schedule.batches
    return batch.start, batch.end


@pytest.mark.parametrize("header", ["staffed_hours", "Staffed Hours", "Manned hours", "Operator hours"])
def test_a_load_waits_for_the_staff(header):
    instance = read_strictly(jobs=jobs_of(11), machines=STAFFED.replace("staffed_hours", header))
    assert only_batch(instance) == (7, 31)


def test_columns_that_only_resemble_a_calendars_are_left_unused():
    instance = read_tables(
        machines="machine,capacity,Operator,Operating hours\nK1,1,Ada,15200\n",
        downtime="machine,start,end,Downtime,Recurring\nK1,2026-06-08 09:00,2026-06-08 10:00,burner,no\n",
    )
    assert (instance.machines[0].downtime, instance.machines[0].unstaffed) == (((9, 10),), ())


def test_hours_and_staffed_hours_apply_together():
    machines = "machine,capacity,Working hours,staffed_hours\nK1,1,Mon 00:00-Wed 00:00,Mon-Fri 07:00-15:00\n"
    instance = read_strictly(jobs=jobs_of(20, release="2026-06-09 07:00"), machines=machines)
    assert only_batch(instance) == (6 * 24 + 7, 7 * 24 + 7)  # Time 0 is Tuesday here, and the job waits for Monday.


@pytest.mark.parametrize(
    "holidays",
    [
        "date\n2026-06-09\n2026-06-10\n",
        "start,end\n2026-06-09,2026-06-10\n",
        "From;To;Machine\n09.06.2026;;*\n10.06.2026;10.06.2026;\n",
        "date,start,end\n20260609,,\n,2026-06-10 00:00,2026-06-10 24:00\n",
        "Date,Weekday,Holiday name\n2026-06-09,Tuesday,Town fair\n2026-06-10,Wednesday,Founders' day\n",
        'Holiday\n"June 9, 2026"\n10 Jun 2026\n',
    ],
)
def test_holidays_close_staffed_hours_and_are_downtime_elsewhere(holidays):
    instance = read_strictly(machines=STAFFED + "K2,1,\n", holidays=holidays)
    staffed, other = instance.machines
    assert (staffed.downtime, staffed.unstaffed.overlapping(20, 60)) == ((), [(15, 79)])
    assert (other.downtime.merged, other.unstaffed) == (((24, 72),), ())


@pytest.mark.parametrize(
    ("header", "cell"), [("Reopens", "2026-06-12"), ("Days", "3"), ("Employee", "Ada"), ("Closes at", "12:00")]
)
def test_an_unused_column_that_may_change_a_holiday_gets_a_warning(header, cell):
    holidays = f"date,{header}\n2026-06-09,{cell}\n"
    (warning,) = read_tables(holidays=holidays).warnings
    assert f"ignored {header!r}" in warning
    read_strictly({"ignore": [header]}, holidays=holidays)


def test_a_holiday_may_apply_to_some_machines():
    instance = read_strictly(machines="machine,capacity\nK1,1\nK2,1\n", holidays="date,machine\n2026-06-09,K2\n")
    assert [machine.downtime for machine in instance.machines] == [(), ((24, 48),)]


@pytest.mark.parametrize(
    "downtime",
    [
        "machine,start,duration\nK1,2026-06-08 09:00,1.5\n",
        "machine,start,Duration (min)\nK1,2026-06-08 09:00,90\n",
        "stop_id,machine_id,start_time,duration_hours,cause\nS1,K1,2026-06-08T09:00:00,1.5,burner\n",
        "machine,start,Minutes\nK1,2026-06-08 09:00,90\n",
        "machine,start,Hours\nK1,2026-06-08 09:00,1.5\n",
        "machine,start,end,duration,hours\nK1,2026-06-08 09:00,,1 h 30 min,\n",
        "machine,start,end,duration\nK1,2026-06-08 09:00,2026-06-08 10:30,1:30\n",
        "machine,start,end,duration\nK1,2026-06-08 09:00,2026-06-08 10:30,90\n",
    ],
)
def test_downtime_by_duration(downtime):
    assert read_strictly(downtime=downtime).machines[0].downtime == ((9, 10.5),)


def test_rows_may_mix_ends_durations_and_recurring_stops():
    rows = ["K1,2026-06-08 09:00,2026-06-08 10:00,,", "K1,2026-06-08 11:00,,2,", '*,,,,"Mon, Wed 06:00-06:30"']
    (machine,) = read_strictly(downtime="\n".join(["machine,start,end,duration,hours", *rows])).machines
    assert machine.downtime.overlapping(0, 180) == [(6, 6.5), (9, 10), (11, 13), (54, 54.5), (174, 174.5)]
    assert machine.downtime.last_end == math.inf  # The stops are never ignored, not even beyond the horizon.


def test_all_problems_are_reported_at_once():
    rows = [
        "K1,2026-06-08 09:00,2026-06-08 10:00,3,",
        "K1,2026-06-08 09:00,,,Mon 6-7",
        "K1,,2026-06-08 10:00,,",
        "K9,2026-06-08 09:00,,1,",
    ]
    with pytest.raises(pbs.InputError) as raised:
        read_tables(
            machines="machine,capacity,hours,staffed_hours\nK1,1,Mon-Fry 7-19,Mon 7\n",
            downtime="\n".join(["machine,start,end,duration (h),hours", *rows]),
            holidays="start,end\n2026-06-10 12:00,soon\n",
        )
    expected = ["'fry' is not a day", "cell D2: staffed_hours", "cell D2: the duration 3 contradicts", "no start"]
    expected += ["cell B4: start is empty", "unknown machine 'K9'", "holidays are whole days", "'soon' is not a date"]
    for words in expected:
        assert words in str(raised.value)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"holidays": "2026-06-09\n2026-06-10\n"}, "no column for date"),
        ({"holidays": "start,end\n2026-06-10,2026-06-09\n"}, "cell B2: the end .* is before the start"),
        ({"holidays": "date\n2026-06-09\n", "jobs": "duration,due\n1,2\n"}, "holidays need dates"),
        ({"downtime": "machine,start\nK1,2026-06-09 08:00\n"}, "no column for end or duration"),
        ({"downtime": "machine,start,duration\nK1,2026-06-09 08:00,-1\n"}, "cell C2: .*negative"),
        ({"machines": STAFFED, "jobs": JOBS + "J2,glaze,5,2062-06-08 07:00,2062-06-09 07:00\n"}, "at most 20 years"),
    ],
)
def test_bad_calendars_are_refused(tables, words):
    with pytest.raises(pbs.InputError, match=words):
        read_tables(**tables)


@pytest.mark.parametrize(
    ("start", "end", "is_clear"),
    [
        ("2026-06-08 15:00", "2026-06-10", False),
        ("2026-06-09", "20260610", False),
        ("2026-06-10 00:00", "2026-06-10 00:00", False),
        ("2026-06-09", "2026-06-10 00:00", True),
        (datetime(2026, 6, 8, 15), date(2026, 6, 10), False),
        (date(2026, 6, 9), datetime(2026, 6, 10), True),
    ],
)
def test_an_end_without_a_time_gets_a_warning(start, end, is_clear):
    folder = write_tables()
    book = openpyxl.Workbook()
    book.active.append(["machine", "start", "end"])
    book.active.append(["K1", start, end])
    book.save(folder / "downtime.xlsx")
    instance = pbs.read_instance(folder)
    assert instance.machines[0].downtime[0][1] == 48
    assert ["leaves out 2026-06-10" in warning for warning in instance.warnings] == ([] if is_clear else [True])


@pytest.mark.parametrize(
    ("zone", "first_day", "holiday"),
    [
        ("Europe/Berlin", date(2027, 3, 26), date(2027, 3, 28)),
        ("Europe/Berlin", date(2026, 10, 23), date(2026, 10, 25)),
        ("America/New_York", date(2027, 3, 12), date(2027, 3, 14)),
        ("America/New_York", date(2026, 10, 30), date(2026, 11, 1)),
        ("America/Santiago", date(2026, 9, 4), date(2026, 9, 6)),  # The clocks skip that day's midnight.
    ],
)
def test_calendars_agree_with_the_wall_clock_across_its_changes(zone, first_day, holiday):
    instance = read_strictly(
        {"timezone": zone},
        jobs=jobs_of(1, release=f"{first_day} 07:00"),
        machines="machine,capacity,staffed_hours\nK1,1,18:00-02:00\nK2,1,\nK3,1,\nK4,1,\n",
        holidays=f"date,machine\n{holiday},K2\n",
        downtime=f"machine,start,duration,hours\nK3,,,Sat-Sun 01:00-04:00\nK4,{holiday - timedelta(1)} 20:00,12,\n",
    )
    origin = datetime(*first_day.timetuple()[:3], tzinfo=ZoneInfo(zone)).astimezone(UTC)
    staffed, on_holiday, recurring, by_duration = instance.machines
    for half_hours in range(2 * 24 * 10):
        time = half_hours / 2 + 0.25
        local = (origin + timedelta(hours=time)).astimezone(ZoneInfo(zone))
        assert bool(staffed.unstaffed.overlapping(time, time)) == (2 <= local.hour < 18), local
        assert bool(on_holiday.downtime.overlapping(time, time)) == (local.date() == holiday), local
        assert bool(recurring.downtime.overlapping(time, time)) == (local.weekday() >= 5 and 1 <= local.hour < 4), local
    assert by_duration.downtime == ((44, 56),)


def test_dates_among_a_machines_unstaffed_periods_are_converted():
    machine = pbs.Machine("K1", unstaffed=[(datetime(2026, 6, 8, 10), "2026-06-08 18:00")])
    instance = pbs.read_instance(write_tables() / "jobs.csv", machines=[machine], capacity=1)
    assert only_batch(instance) == (7, 18)


@pytest.mark.parametrize(
    "tables",
    [
        # One load a week, although the work itself takes little more than a day of each.
        {"machines": "machine,capacity,hours,staffed_hours\nK1,1,Mon 0-Tue 12; Wed-Sun 1-23,7-15\n"},
        {"machines": "machine,capacity,staffed_hours\nK1,1,Mon 7-8\n"},
        {"machines": "machine,capacity\nK1,1\n", "downtime": "machine,hours\nK1,Tue-Sun 12:00-12:10\n"},
        # Only one of many machines may run the jobs.
        {
            "machines": "machine,capacity,families,staffed_hours\nK1,1,,Mon 7-8\n"
            + "".join(f"X{n},1,none,Mon 7-8\n" for n in range(50))
        },
        {"machines": STAFFED, "holidays": "start,end\n2026-06-09,2030-06-09\n"},
    ],
)
def test_the_horizon_is_long_enough(tables):
    instance = read_strictly(jobs=jobs_of(26, count=120), **tables)
    assert len(pbs.solve(instance, "dispatch").schedule.batches) == 120


def test_a_far_holiday_does_not_lengthen_the_horizon():
    without, with_holiday = (
        read_strictly(machines=STAFFED, holidays=f"date\n{day}").machines[0] for day in ("", "2044-01-01")
    )
    assert with_holiday.unstaffed.merged == without.unstaffed.merged


def test_machines_with_equal_calendars_share_their_periods():
    first, second = read_strictly(machines=STAFFED + "K2,2,Mon-Fri 07:00-15:00\n", holidays="date\n2026-06-09").machines
    assert first.unstaffed is second.unstaffed


FULL_CALENDAR = {
    "machines": "machine,capacity,hours,staffed_hours\nK1,1,24/5,7am-3pm weekdays\nK2,1,Mon-Sat 5-21,\nK3,1,,\n",
    "holidays": "start,end,machine\n2026-12-24,2026-12-26,\n2026-06-10,,K2\n",
    "downtime": "machine,start,duration,hours\n*,,,Tue 05:00-05:20\nK1,2026-06-08 22:00,2,\n",
    "unstaffed": "machine,start,end,hours\nK1,2026-06-09 09:00,2026-06-09 11:00,\nK1,,,12:00-12:30\n",
}


@pytest.mark.parametrize("target", ["copy.xlsx", "copy"])
@pytest.mark.parametrize("zone", [None, "America/Chicago"])
def test_calendars_are_written_as_they_were_given(target, zone):
    instance = read_strictly({"timezone": zone}, **FULL_CALENDAR)
    pbs.write_instance(instance, target)
    copy = pbs.read_instance(target, strict=True)
    assert copy.content_hash == instance.content_hash
    assert copy.source.weekly_hours == instance.source.weekly_hours
    if target == "copy":
        assert Path("copy/holidays.csv").read_text().split()[1:] == [
            "2026-12-24,2026-12-26,*",
            "2026-06-10,2026-06-10,K2",
        ]


def test_a_calendar_that_was_changed_in_python_is_written_in_full():
    old = read_strictly(**FULL_CALENDAR)
    first, *others = old.machines
    new = old.replace(machines=[dataclasses.replace(first, unstaffed=[*first.unstaffed, (8, 9)]), *others])
    pbs.write_instance(new, "copy")
    assert pbs.read_instance("copy", strict=True).content_hash == new.content_hash != old.content_hash


@pytest.mark.parametrize("target", ["copy.xlsx", "copy"])
@pytest.mark.parametrize("seed", range(8))
def test_unstaffed_pairs_and_forbidden_changeovers_are_read_back(seed, target):
    instance = random_shop(seed, jobs=8, calendars=True)
    pbs.write_instance(instance, target)
    assert pbs.read_instance(target, strict=True).content_hash == instance.content_hash

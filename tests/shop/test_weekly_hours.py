"""The grammar of weekly hours. Expected shifts are (start, end) in hours from Monday 00:00."""

import subprocess
import sys

import pytest

import pbs
from pbs.formats.shop.weekly_hours import parse_weekly_hours
from pbs.formats.tables.numbers import CellError
from tests.shop.folders import read_strictly, read_tables, write_tables

WEEKDAYS = range(5)
SATURDAY = 5


def on(days, start, end):
    return [(24 * day + start, 24 * day + end) for day in days]


def shifts_of(text):
    return [(start / 3600, end / 3600) for start, end in parse_weekly_hours(text).shifts]


SPELLINGS = [
    (
        on(WEEKDAYS, 7, 19),
        [
            *("Mon-Fri 07:00-19:00", "07:00-19:00 Mon-Fri", "7-19, Monday to Friday", "07:00 – 19:00 (Mon–Fri)"),
            *(
                "M-F 7am-7pm",
                "weekdays: 7 a.m. to 7:00 PM",
                "Mon-Fri 0700-1900",
                "mo-fr 7h-19h",
                "Mo.-Fr. 7.00-19.00 Uhr",
            ),
            *("Mon-Fri 07:00:00-18:59:59", "Mon, Tues & Wed/Thu and Fri 7-19", "Mon-Fri\n7-19", "7-19 on weekdays"),
            *("7-19 except Sat, Sun", "daily 7-19; weekends closed", "Mon-Fri 7-19, Sat, Sun off", "Mon-Fri7-19;"),
            *("7-19 Mon-Fri, closed Sat-Sun", "Mon-Wed 7-19\n7-19 Thu-Fri", "Mon-Fri 7am-19:00", "Mon-Fri 07:00-7pm"),
        ],
    ),
    (
        on(WEEKDAYS, 7, 19) + on([SATURDAY], 8, 12),
        ["Mon-Fri 7-19; Sat 8-12", "Mon-Fri 7-19 Sat 8-12", "7-19 Mon-Fri, 8-12 Sat", "weekdays 7-19\r\nSat 8am-noon"],
    ),
    (on(WEEKDAYS, 0, 24), ["Mon-Fri", "24/5", "Mon-Fri 24h", "Mon-Fri 00:00-23:59", "Mon-Fri 24/5", "Mon-Fri all day"]),
    (on(range(7), 0, 24), ["24/7", "24x7", "always", "0-24", "Mon-Sun 24/7", "24/7 00:00-24:00", "00:00-00:00"]),
    (on(WEEKDAYS, 21, 29), ["Mon-Fri 21-5", "Mon-Fri 9pm-5am", "Mon-Fri 9-5am", "21:00-05:00 weekdays"]),
    ([(5, 125)], ["Mon 05:00-Sat 05:00", "from Monday 5am to Saturday 5am", "05:00 Mon - 05:00 Sat"]),
    ([(165, 285)], ["Sun 21:00 - Fri 21:00"]),
    ([(5, 13), (13, 21)], ["Mon 5-13, 13-21", "Mon 5-13; 13-21", "Mon 05:00-12:59, 13:00-20:59", "5-13 13-21 Mon"]),
    ([(5, 13.5), (13, 21)], ["Mon 05:00-13:30, 13:00-21:00", "Mon 5-13:30; Mon 13-21"]),
    ([(3, 23)], ["Mon 03:00-23:00", "Mon 3-23"]),
    ([(8, 28)], ["Mon 8am-4am", "Mon 08:00-Tue 04:00"]),
    ([(7, 31)], ["Mon 07:00-07:00"]),
    ([(16, 24)], ["Mon 4pm-midnight", "Mon 16-0", "Mon 4pm-12am"]),
    ([(118, 126), (120, 132)], ["Fri 22-6; Sat 0-12"]),
]


@pytest.mark.parametrize(("text", "expected"), [(text, shifts) for shifts, texts in SPELLINGS for text in texts])
def test_clear_hours_are_read_without_doubt(text, expected):
    assert shifts_of(text) == expected
    assert parse_weekly_hours(text).doubts == ()


def test_a_lone_end_at_minute_59_is_taken_literally():
    assert parse_weekly_hours("Mon 16:00-23:59").shifts == ((16 * 3600, 24 * 3600 - 60),)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Mon-Fri 8-4", "shift of 20 hours.*Write 08:00-16:00.*8:00am-4:00am"),
        ("Mon-Fri 07:30-03:30", "shift of 20 hours"),
        ("Mon-Sat 7-7", "Write 07:00-19:00"),
        ("Mon 7-12, 1-4", "Write 13:00-16:00"),
        ("Mon 7-11pm", "Write 07:00-23:00"),
        ("Mon-Thu 7-18; Thu 7-15", "Thursday times that overlap"),
        ("7-18; Sat 7-12", "Saturday times that overlap"),
        ("Mon-Fri 7-12, 13-18; Fri 7-12", "Friday times that overlap"),
        ("Tue 7-18 (12-13)", "Tuesday times that overlap"),
        ("Mon 05:00-Sat 05:00; Wed 7-12", "Wednesday times that overlap"),
        ("Sat\nMon-Fri 7-19", "Saturday the times on another line"),
        ("Tue; Thu 7-19", "no times for Tuesday"),
    ],
)
def test_doubtful_hours_get_a_warning_that_names_the_cell(text, words):
    with pytest.raises(pbs.InputError, match=f"cell C2: staffed_hours .*{words}.*a warning"):
        read_strictly(machines=f'machine,capacity,staffed_hours\nK1,1,"{text}"\n')


@pytest.mark.parametrize(
    "text",
    [
        *("Mon-Fri 7", "Mon-Fri 7-", "T 7-19", "Mon 7-25", "Mon 7:60-9", "Mon 13pm-15pm", "Mon 7-19 UTC", "2 shifts"),
        *("7-19 Mon-Fri 8-12", "7-19 Mon-Fri, Sat closed", "Mon 5-13, 13-21 Tue", "5-13; 13-21 Mon", "Mon-Fri; 7-19"),
        *("Mon-Fri 24/7", "Sun closed", "Wed 7-19; Wed closed", "Mon 5-Sat 5; Wed closed", "2026-07-19", ";", 16),
        "Mon 7-19; " * 101,
    ],
)
def test_what_the_grammar_does_not_cover_is_refused(text):
    with pytest.raises(CellError):
        parse_weekly_hours(text)


def test_a_doubtful_text_is_warned_of_once():
    machines = "machine,capacity,hours\n" + "".join(f"K{number},1,Mon-Fri 8-4\n" for number in range(5))
    assert len(read_tables(machines=machines).warnings) == 1


def test_a_shop_without_weekly_hours_does_not_import_the_parser():
    folder = write_tables(holidays="date\n2026-06-09\n")
    code = f"import pbs, sys; pbs.read_instance({str(folder)!r}); print('pyparsing' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"

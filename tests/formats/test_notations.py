"""Headers, number formats and neighbouring columns that say how to read a value."""

from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

import pbs
from pbs.formats.tables.number_formats import formatted_number, shown_unit
from pbs.formats.tables.ods import read_sheets
from tests.formats.plants import error_of, lots, only_warning, read_clean

KILOGRAMS = {"machines": "machine,capacity (kg)\nK1,900\n"}
ROME = {"timezone": "Europe/Rome"}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def timed(header, cell):
    return f'Lot,"{header}",Due (h)\na,"{cell}",900\n'


def dated(headers, cells, release="Release"):
    return f"Lot,Duration (h),{release},{headers}\na,2,2027-05-03 05:00,{cells}\n"


def hours_to_due(instance):
    return instance.due[0] - instance.release[0]


def read_book(**sheets):
    """Read a workbook in which a pair is a number and its format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows, 1):
            for column, cell in enumerate(cells, 1):
                value, number_format = cell if isinstance(cell, tuple) else (cell, None)
                written = sheet.cell(row, column, value)
                written.number_format = number_format or written.number_format
    book.save("book.xlsx")
    return pbs.read_instance("book.xlsx")


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("Duration (mm:ss)", "20:30", 20.5),
        ("Duration [min:sec]", "75:00", 75),
        ("Duration (dd:hh:mm)", "02:01:10", 2950),
        ("Duration (d:h)", "1:06", 1800),
        ("Duration (hh.mm)", "2.45", 165),
        ("Duration (h,mm)", "2,3", 150),
        ("Duration (HHMM)", "215", 135),
        ("Duration (h:mm)", "2:15", 135),
        ("Duration (h:mm)", "3", 180),
        ("Duration (1/100 h)", "225", 135),
        ("Duration (0,1 Std.)", "25", 150),
        ("Duration (x20 min)", "4", 80),
        ("Duration (15-min slots)", "3", 45),
        ("Duration (quarter hours)", "5", 75),
        ("Duration (tenths of an hour)", "5", 30),
        ("Duration (h at 850 C)", "2", 120),
        ("Duration (h, max 24 h)", "2", 120),
        ("Duration", "2:15 h", 135),
        ("Duration", "20:30 min", 20.5),
        ("Duration", "PT2H15M", 135),
        ("Duration", "P1DT0.5H", 1470),
    ],
)
def test_a_duration_follows_its_notation(header, cell, minutes):
    assert read_clean(timed(header, cell), time_unit="min").processing_time[0] == pytest.approx(minutes)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Duration (h per 1000)", "2"),
        ("Duration (h/100)", "2"),
        ("Duration (5 min)", "20"),
        ("Duration (working days)", "2"),
        ("Duration (h.mm)", "2.75"),
        ("Duration (h:mm)", "215"),
        ("Duration (dd:hh:mm)", "2:15"),
    ],
)
def test_a_notation_that_is_not_followed_gets_a_warning(header, cell):
    assert repr(header) in only_warning(timed(header, cell), time_unit="h")


def test_months_are_no_duration():
    assert "'P2M' is not a number" in error_of(timed("Duration", "P2M"))


@pytest.mark.parametrize("setups", ["from,to,time (mm:ss)\nx,y,15:00\n", "from,to,unit,time\nx,y,min,15\n"])
def test_set_ups_follow_their_notation(setups):
    instance = read_clean(lots(), {**KILOGRAMS, "setups": setups}, time_unit="h", columns={"size": ""})
    assert instance.setups[0].time == 0.25


@pytest.mark.parametrize(
    "columns",
    [
        {"UoM": "t t t", "Size": "0.2 0.3 0.4"},
        {"Size": "0.2 0.3 0.4", "Client": "p q p", "Unit": "t t t"},
        {"Size": "0.2 300 0.4", "MEH": "T KG T"},
        {"Size": "0.2 0.3 0.4", "Measured in": "tonnes tonnes tonnes"},
        {"Size unit": "t kg t", "Client": "p q p", "Size": "0.2 300 0.4"},
        {"Size": "200 300 400", "Grade": "L M L"},
        {"Size": "200 300 400", "Packing": "tray basket tray"},
        {"Size": "200 300 400", "Wire": "7 9 8", "Unit": "m m m"},
        {"Size (kg)": "200 300 400", "Client": "p q p", "UoM": "lb lb lb"},
    ],
)
def test_units_are_found_in_any_column(columns):
    assert read_clean(lots(**columns), KILOGRAMS).size.tolist() == [200, 300, 400]


def test_units_that_may_belong_to_another_column_get_a_warning():
    jobs = lots(Size="200 300 400", Scrap="7 9 8", Client="p q p", Unit="lb lb lb")
    assert "'Unit', which may hold the units of 'Size'" in only_warning(jobs, KILOGRAMS)
    read_clean(jobs, KILOGRAMS, ignore=["Unit"])


@pytest.mark.parametrize(
    ("number_format", "unit"),
    [
        ('#,##0.0 "kg";[Red]-0.0', "kg"),
        ("0\\ \\l\\b", "lb"),
        ('General" min"', "min"),
        ("0.0%", "%"),
        ('0"%"', "percent"),
        ('0.0,"t"', ""),
        ("0.00E+00", ""),
        ("#,##0.00 [$€-407]", ""),
        ("General", ""),
    ],
)
def test_the_unit_of_a_number_format(number_format, unit):
    assert shown_unit(formatted_number(2.5, number_format)) == unit


def test_an_open_document_shows_units_too():
    cells = [("float", 1250, "1,250 kg"), ("percentage", 0.4, "40%"), ("float", 1250, "1.25 t")]
    row = "".join(
        f'<t:table-cell o:value-type="{kind}" o:value="{value}"><x:p>{text}</x:p></t:table-cell>'
        for kind, value, text in cells
    )
    urn = "urn:oasis:names:tc:opendocument:xmlns"
    xml = (
        f'<o:document xmlns:o="{urn}:office:1.0" xmlns:t="{urn}:table:1.0" xmlns:x="{urn}:text:1.0"><o:body>'
        f"<o:spreadsheet><t:table><t:table-row>{row}</t:table-row></t:table></o:spreadsheet></o:body></o:document>"
    )
    ((_, values),) = read_sheets(xml.encode())[""]
    assert list(map(shown_unit, values)) == ["kg", "%", ""]


@pytest.mark.parametrize(
    ("size", "header", "capacity", "expected"),
    [
        ((0.3, '0.0 "t"'), "capacity", (900, '0 "kg"'), (300, 900)),
        ((0.3, "0%"), "capacity (%)", 100, (30, 100)),
        ((0.3, "0%"), "capacity (%)", (1, "0%"), (0.3, 1)),
        ((0.3, "0%"), "capacity (trays)", 2, (0.3, 2)),
        ("30%", "capacity", (1, "0%"), (30, 100)),
    ],
)
def test_sizes_have_the_unit_of_their_format(size, header, capacity, expected):
    jobs = [["job", "duration", "due", "size"], ["a", 2, 5, size]]
    instance = read_book(jobs=jobs, machines=[["machine", header], ["K1", capacity]])
    assert (instance.size[0], instance.machines[0].capacity) == expected
    assert not instance.warnings


def test_a_weight_that_is_shown_in_kilograms_is_the_size():
    jobs = [["job", "duration", "due", "Weight"], ["a", 2, 5, (7, '0 "kg"')], ["b", 2, 5, (3, '0 "kg"')]]
    instance = read_book(jobs=jobs, machines=[["machine", "capacity (kg)"], ["K1", 9]])
    assert (instance.size.tolist(), instance.weight.tolist()) == ([7, 3], [1, 1])


def test_percentages_against_a_plain_hundred_get_a_warning():
    jobs = [["job", "duration", "due", "size"], ["a", 2, 5, (0.7, "0%")]]
    (warning,) = read_book(jobs=jobs, machines=[["machine", "capacity"], ["K1", 100]]).warnings
    assert "100% is read as 1" in warning


def test_times_have_the_unit_of_their_format():
    jobs = [["job", "family", "duration", "due"], ["a", "x", (40, '0 "min"'), 300], ["b", "y", (2, '0 "h"'), 400]]
    setups = [["from", "to", "time"], ["x", "y", (0.5, '0.0 "h"')]]
    instance = read_book(jobs=jobs, machines=[["machine", "capacity"], ["K1", 1]], setups=setups)
    assert (instance.time_unit, instance.setups[0].time) == ("min", 30)
    assert (instance.processing_time.tolist(), instance.due.tolist()) == ([40, 120], [300, 400])


def test_a_spreadsheet_may_have_taken_minutes_for_hours():
    jobs = [["job", "duration (mm:ss)", "due"], ["a", timedelta(hours=20), 30]]
    (warning,) = read_book(jobs=jobs, machines=[["machine", "capacity"], ["K1", 1]]).warnings
    assert "may not be in the form" in warning


@pytest.mark.parametrize(
    ("headers", "cells", "options", "hours"),
    [
        ("Due (UTC)", "2027-05-03 09:00", ROME, 6),
        ("Due [GMT+3]", "2027-05-03 09:00", ROME, 3),
        ("Due (America/Chicago)", "2027-05-03 09:00", ROME, 11),
        ("Due (CET)", "2027-05-03 09:00", ROME, 4),
        ("Due (est.)", "2027-05-03 09:00", ROME, 4),
        ("Due,Zone", "2027-05-03 09:00,Europe/Rome", ROME, 4),
        ("Due", "2027-05-03 09:00-05:00", ROME, 11),
        ("Due (DD/MM/YYYY)", "04/05/2027 09:00", {}, 28),
        ("Due (mm.dd.yy)", "05.04.27 09:00", {}, 28),
        ("Due (YY-MM-DD)", "27-05-04 09:00", {}, 28),
        ("Due (DD/MM/YYYY)", "05/13/2027 09:00", {}, 244),
        ("Due date", "2027-05-03 00:00:00.000", {"due_time": "24:00"}, 19),
        ("Due date", "2027-05-03 00:00:00", {"due_time": "16:00"}, 11),
        ("Due date", "2027-05-04 00:00:00", {}, 19),
        ("Due date,Time", "2027-05-03 00:00:00.000,15:00", {}, 10),
        ("Due date,Due time", "2027-05-03 00:00:00,15:00", {"columns": {"due": "Due date"}}, 10),
        ("Due date,Due time,AM/PM", "2027-05-03,3:00,PM", {}, 10),
        ("Due,am or pm", "2027-05-04 12:00,a.m.", {}, 19),
        ("Due,Shift", "2027-05-03 15:00,PM", {}, 10),
    ],
)
def test_a_date_follows_its_header_and_its_neighbours(headers, cells, options, hours):
    assert hours_to_due(read_clean(dated(headers, cells), **options)) == hours


@pytest.mark.parametrize(
    ("headers", "cells", "options", "text"),
    [
        ("Due (PST)", "2027-05-03 09:00", ROME, "is not clear"),
        ("Due (UTC)", "2027-05-03 09:00", {}, "that of the other dates is unknown"),
        ("Due,Zone", "2027-05-03 09:00,Asia/Tokyo", ROME, "ignored the time zones in 'Zone'"),
        ("Due", "2027-05-03 07:00-10:00", ROME, "read as an offset"),
        ("Due (MM/DD/YYYY)", "04/05/2027 09:00", {"date_order": "dmy"}, "header says otherwise"),
        ("Due date", "2027-05-04 00:00:00.000", {}, "has no time of day"),
        ("Due,Client,AM/PM", "2027-05-03 09:00,p,PM", {}, "ignored 'AM/PM'"),
    ],
)
def test_a_doubtful_date_gets_a_warning(headers, cells, options, text):
    assert text in only_warning(dated(headers, cells), **options)


def test_headers_that_agree_need_no_time_zone():
    assert hours_to_due(read_clean(dated("Due (UTC)", "2027-05-03 09:00", release="Release (UTC)"))) == 4


def test_downtime_has_the_zone_of_its_header():
    downtime = "machine,start (UTC),end (UTC)\nK1,2027-05-03 10:00,2027-05-03 11:00\n"
    tables = {"machines": "machine,capacity\nK1,1\n", "downtime": downtime}
    instance = read_clean(dated("Due", "2027-05-03 09:00"), tables, **ROME)
    assert instance.clock.moment(instance.machines[0].downtime[0][0]) == datetime(2027, 5, 3, 10, tzinfo=UTC)


def test_the_due_time_is_not_added_again_to_a_table_that_pbs_has_written():
    instance = read_clean(dated("Due", "2027-05-03"), due_time="24:00")
    pbs.write_instance(instance, "again.csv")
    again = pbs.read_instance("again.csv", machines=2, capacity=4, due_time="24:00", strict=True)
    assert hours_to_due(again) == 19


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ("2027-11-07 01:30", "occurs twice when the clocks change in America/Chicago: add its offset, which is -05:00"),
        ("2028-03-12 02:30", "is skipped when the clocks change in America/Chicago: add its offset, which is -06:00"),
    ],
)
def test_a_time_in_a_change_of_the_clocks_is_offered_the_real_offsets(cell, text):
    assert text in error_of(dated("Due", cell), timezone="America/Chicago")


@pytest.mark.parametrize(
    ("cells", "meaning"),
    [
        ("3052027 14052027 05142027", "dates"),
        ("270503 270504 270611", "dates"),
        ("202718 202719 202720", "weeks"),
        ("1809320400 1809406800 1809493200", "Unix times"),
        ("0930 1400 1715", "times of day"),
    ],
)
def test_numbers_that_look_like_dates_get_a_warning(cells, meaning):
    assert f"look like {meaning}" in only_warning(lots(Due=cells), time_unit="h")
    read_clean(lots(Due=None, **{"Due (h)": cells}), time_unit="h")


@pytest.mark.parametrize(("cells", "unit"), [("930 1400 1715", "h"), ("1809320400 1809406800 1809493200", "s")])
def test_ordinary_numbers_are_not_taken_for_dates(cells, unit):
    read_clean(lots(Duration="200 300 200" if unit == "s" else "2 3 2", Due=cells), time_unit=unit)


@pytest.mark.parametrize("header", ["Ship week", "KW"])
def test_calendar_weeks_are_not_taken_for_hours(header):
    jobs = lots(Due=None, **{header: "18 19 20"})
    assert "calendar weeks" in only_warning(jobs, time_unit="h", columns={"due": header})


@pytest.mark.parametrize(("header", "cell", "speed"), [("speed", "+25%", 1.25), ("speed (%)", "-10", 0.9)])
def test_a_percentage_with_a_sign_is_a_change_of_speed(header, cell, speed):
    instance = read_clean(lots(), {"machines": f"machine,capacity,{header}\nK1,2,{cell}\n"})
    assert instance.machines[0].speed == speed

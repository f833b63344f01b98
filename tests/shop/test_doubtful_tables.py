"""Headings, side columns and side files that change what a shop's tables mean."""

import pytest

import pbs
from tests.shop.folders import JOBS, read_strictly, read_tables

TWO_JOBS = JOBS + "J2,bisque,3,2026-06-08 07:00,2026-06-08 20:00\n"
TWO_KILNS = "machine,capacity\nK1,1\nK2,1\n"
MATRIX = ",glaze,bisque\nglaze,0,15\nbisque,45,0\n"
STOP = "machine,start,end,{}\nK1,2026-06-09 10:00,2026-06-09 12:00,{}\n"


def clean(options=None, **tables):
    return read_strictly(options, **{"jobs": TWO_JOBS, "machines": TWO_KILNS} | tables)


def warning(**tables):
    (text,) = read_tables(**{"jobs": TWO_JOBS, "machines": TWO_KILNS} | tables).warnings
    return text


@pytest.mark.parametrize(
    ("heading", "minutes"),
    [
        ("from \\ to (min)", 15),
        ("From ↓ To → (min)", 15),
        ("To → (min)", 15),
        ("Time to change (min)", 15),
        ("Minutes to change from row to column\nRecipe", 15),
        ("Rows: previous glaze. Columns: next glaze\nmin", 15),
        ("Current changeover times to and from each glaze\nmin", 15),
        (",To\nFrom (min)", 15),
        (",Minutes\nRecipe", 15),
        ("K1 and K2 (min)", 15),
        ("Revision,3\nmin", 15),
        ("to \\ from (min)", 45),
        ("After\\Before (min)", 45),
        ("From → / To ↓ (min)", 45),
        ("Columns: old glaze. Rows: new glaze\nmin", 45),
        ("Read column to row\nmin", 45),
        (",Previous\nNext (min)", 45),
    ],
)
def test_a_matrix_is_read_in_the_direction_of_its_heading(heading, minutes):
    assert clean(setups=heading + MATRIX).shop.setup("K1", "glaze", "bisque") == (minutes / 60, 0)


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("nach/von", "transposed"),
        ("Next glaze", "transposed"),
        ("Rows are the next glaze\nmin", "transposed"),
        ("rows: next. Columns: previous\nfrom/to", "transposed"),
        ("Kiln K2\nmin", "names K2"),
        ("Water (l)", "holds times"),
        ("Cleaning class", "holds times"),
    ],
)
def test_a_doubtful_heading_gets_a_warning(heading, expected):
    assert expected in warning(setups=heading + MATRIX)


@pytest.mark.parametrize("first", ["K1" + MATRIX, "EUR,raku,salt\nraku,0,1\nsalt,2,0\n"])
def test_stacked_matrices_are_refused(first):
    with pytest.raises(pbs.InputError, match="line 4: a second matrix"):
        clean(setups=f"{first}min{MATRIX}")


@pytest.mark.parametrize(("corner", "yes", "no"), [("Permitted", 1, 0), ("Possible (1=yes)", 1, 0), ("Banned", 0, 1)])
def test_ones_and_zeros_answer_the_heading(corner, yes, no):
    shop = clean(setups=f"{corner},glaze,bisque\nglaze,{yes},{yes}\nbisque,{no},{yes}\n").shop
    assert shop.is_forbidden("K1", "bisque", "glaze")
    assert not shop.is_forbidden("K1", "glaze", "bisque")
    assert shop.setup("K1", "glaze", "bisque") == (0, 0)


@pytest.mark.parametrize("corner", ["", "Allowed (0=yes)", "Forbidden"])
def test_other_ones_and_zeros_get_a_warning(corner):
    assert "only 1 and 0" in warning(setups=f"{corner},glaze,bisque\nglaze,1,1\nbisque,0,1\n")
    clean(setups=f"{corner},glaze,bisque\nglaze,1,1\nbisque,0,1\n".replace(corner, "Hours", 1))


def test_a_row_for_both_directions_gets_a_warning():
    assert "one direction" in warning(setups="from,to,time,Applies\nglaze,bisque,1,both ways\n")


@pytest.mark.parametrize(
    ("doubtful", "settled"),
    [("24-6", "00:00-06:00"), ("7-19, 1-6", "Mon-Sat 7-19"), ("Mon 7-19; Sun 0:00-0:00", "Mon-Sat 00:00-00:00")],
)
def test_hours_in_another_notation_get_a_warning(doubtful, settled):
    machines = 'machine,capacity,hours\nK1,1,"{}"\n'
    assert read_tables(machines=machines.format(doubtful)).warnings
    clean(machines=machines.format(settled))


def test_weekly_hours_beside_dates_in_utc_need_a_zone():
    tables = {"jobs": JOBS.replace(":00", ":00Z"), "machines": "machine,capacity,hours\nK1,1,Mon-Fri 7-19\n"}
    assert "timezone" in warning(**tables)
    clean({"timezone": "UTC"}, **tables)


@pytest.mark.parametrize(
    ("table", "first_two"),
    [
        ("date,hours\nK1,2026-06-10,10:00-12:30", [(58, 60.5)]),
        ("Day,from,to\nK1,10.06.2026,10:00,12:30", [(58, 60.5)]),
        ("date,start,duration (min)\nK1,2026-06-10,10 am,150", [(58, 60.5)]),
        ("date,weekday,start,end\nK1,2026-06-10,Wed,23:00,01:00", [(71, 73)]),
        ("weekday,hours\nK1,Wednesday,10-12", [(58, 60), (226, 228)]),
        ("Days,start,end\nK1,Wed & Fri,10:00,12:00", [(58, 60), (106, 108)]),
    ],
)
def test_times_of_day_are_joined_with_their_day(table, first_two):
    assert list(clean(downtime=f"machine,{table}\n").machines[0].downtime[:2]) == first_two


@pytest.mark.parametrize(
    ("kind", "table", "expected"),
    [
        ("downtime", "machine,date,start,end\nK1,2026-06-10,9:00,5:00", "until 2026-06-11 05:00"),
        ("downtime", "machine,hours,Effective\nK1,Wed 10-12,2026-09-01", "recur every week"),
        ("downtime", "machine,hours,Month\nK1,Wed 10-12,July", "recur every week"),
        ("downtime", STOP.format("State", "Postponed"), "'Postponed'"),
        ("downtime", STOP.format("Running", "TRUE"), "'TRUE'"),
        ("downtime", STOP.format("Revised end", "2026-06-09 18:00"), "its start to its end"),
        ("downtime", STOP.format("Interval (weeks)", "2"), "constraint"),
        ("holidays", "date,Open\n2026-06-10,N\n2026-06-11,Y", "line 3"),
        ("holidays", "date,Kind\n2026-06-10,Workday", "line 2"),
        ("holidays", "date,Closed\n2026-06-10,x\n2026-06-11,", "line 3"),
        ("holidays", "date,K2\n2026-06-10,x", "choose no machines"),
        ("holidays", "date,Note\n2026-06-10,until 1 pm", "whole days"),
        ("machines", "machine,capacity,Qty\nK1,1,3", "Each row is one machine"),
        ("machines", "machine,capacity,Off\nK1,1,Sat-Sun", "table downtime"),
        ("machines", "machine,capacity,Non-working hours\nK1,1,22:00-06:00", "table downtime"),
        ("machines", "machine,capacity,Not for\nK1,1,glaze", "those that they may run"),
        ("skills", "Glaze,K1,K2\nglaze,yes,no\nbisque,yes,yes", "names families"),
        ("assigned", "Piece,Where\nJ1,K2", "names jobs"),
        ("qa", "Piece,Finding\nJ2,quarantined", "names jobs"),
        ("sequence", "First,Then\nJ2,J1", "names jobs"),
        ("electrician", "Unit,At,Minutes\nK2,2026-06-10 08:00,90", "names machines"),
        ("lunch", "Begins,Ends\n11:30,12:15", "working hours"),
        ("crew", "Team,Wed,Thu\nRed,7-15,7-15", "working hours"),
    ],
)
def test_what_may_change_the_plan_gets_a_warning(kind, table, expected):
    assert expected in warning(**{kind: table})


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("downtime", STOP.format("Status,Type,Weekday", "Open,Preventive,Tue")),
        ("downtime", STOP.format("Reported on,Work order", "2026-06-01,WO-7")),
        ("holidays", "Date,Weekday,Holiday,Type\n2026-06-10,Wed,Founders' Day,Non-working day"),
        ("holidays", "date,name,Working day\n2026-06-10,Half term,no"),
        ("machines", "machine,capacity,Hourly rate\nK1,1,70\nK2,1,95"),
        ("suppliers", "Supplier,Town,Contract\nClayco,Stoke,2021-04-01"),
        ("meters", "Unit,Day,kWh\nK1,2026-06-01,412\nK2,2026-06-01,380"),
        ("sales", "Piece,Buyer,Price\nJ1,Ann,40\nJ2,Bo,55"),
        ("assets", "Unit,Maker,Installed\nK1,Rohde,2019-03-01\nK2,Skutt,2021-03-01"),
    ],
)
def test_ordinary_tables_get_no_warning(kind, table):
    clean(**{kind: table})


def test_columns_of_families_may_have_the_names_of_the_trade():
    first, second = clean(machines="machine,capacity,Firings,Last firing\nK1,1,glaze,bisque\nK2,1,,\n").machines
    assert (set(first.families), first.initial_family, second.families) == ({"glaze"}, "bisque", None)


def test_the_families_may_be_headed_as_in_the_job_table():
    jobs = "job,Ware,due\nJ1,glaze,9\n"
    instance = clean({"columns": {"family": "Ware"}}, jobs=jobs, families="Ware,duration\nglaze,7\n")
    assert list(instance.processing_time) == [7]


def test_a_repeated_machine_hides_no_other_problem():
    with pytest.raises(pbs.InputError, match=r"(?s)listed twice.*'soon' is not a date"):
        read_tables(machines="machine,capacity\nK1,1\nK1,2\n", holidays="date\nsoon\n")


def test_an_unknown_eligible_machine_hides_no_job_that_fits_none():
    jobs = "job,duration,due,size,eligible_machines\nJ1,1,5,1,K8\nJ2,1,5,4,K1\n"
    with pytest.raises(pbs.InputError, match=r"(?s)unknown machine 'K8'.*size 4 is larger"):
        read_tables(jobs=jobs, machines=TWO_KILNS)

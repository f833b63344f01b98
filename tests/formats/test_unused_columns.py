"""Headers that are no listed synonyms, columns that stay unused, and jobs with several operations."""

import pandas
import pytest

import pbs
from tests.formats.plants import error_of, lots, only_warning, read_clean, read_plant

ROWS = "T-7,Glaze,4,2026-06-01 08:00,2026-06-01 20:00\nT-9,Bisque,6,2026-06-01 09:00,2026-06-02 07:00\n"
TWO_KILNS = "machine,capacity\nK1,4\nK2,4\n"


@pytest.mark.parametrize("as_workbook", [False, True])
@pytest.mark.parametrize("title", ["", "Open work,week 23\n"])
@pytest.mark.parametrize(
    "header",
    [
        "Work order,Process,Cycle (hrs),Received,Promised",
        "WO No.,Treatment,Firing time in hours,Date received,Needed by",
        "JobCard,Cycle type,cure_time_h,Arrived at,Required date",
    ],
)
def test_headers_are_recognised_by_their_words(header, title, as_workbook):
    instance, description = read_plant(f"{title}{header}\n{ROWS}Total,,10,,\n", as_workbook=as_workbook, strict=True)
    assert instance.jobs == (
        pbs.Job(name="T-7", family="Glaze", processing_time=4, release=8, due=20),
        pbs.Job(name="T-9", family="Bisque", processing_time=6, release=9, due=31),
    )
    guesses = description.partition("guessed")[2]
    assert all(repr(name) in guesses for name in header.split(","))


@pytest.mark.parametrize("header", ["Queue time (h)", "Last cycle (h)", "Setup time (h)"])
def test_a_header_with_an_unknown_word_is_only_suggested(header):
    assert f"columns={{'processing_time': '{header}'}}" in error_of(f"Lot,{header},Due\na,1,2\n")


def test_two_likely_due_dates_are_not_chosen_between():
    assert "no column for due" in error_of("Lot,Duration (h),Promised,Needed by\na,1,2026-06-01,2026-06-02\n")


def test_one_error_suggests_every_column():
    text = "Offene Aufträge\nAuftrag,Verfahren,Dauer (h),Eingang,Termin\n" + ROWS
    columns = {"processing_time": "Dauer (h)", "due": "Termin", "job": "Auftrag", "family": "Verfahren"}
    columns["release"] = "Eingang"
    assert f"columns={columns}" in error_of(text)
    assert read_clean(text, columns=columns).due.tolist() == [20, 31]


def test_a_header_is_suggested_in_spite_of_bad_cells():
    message = error_of("Lot,Dauer (h),Needed by\na,zwei,soon\nb,2,2026-06-01\n")
    assert "{'processing_time': 'Dauer (h)'}" in message
    assert "{'due': 'Needed by'}" in message


def test_a_misspelt_header_is_suggested():
    assert "columns={'due': 'Dedline'}" in error_of("Lot,Duration,Dedline,Shelf\na,1,2,3\n")


@pytest.mark.parametrize(
    ("columns", "capacity", "field"),
    [
        ({"Lot": None, "Charge": "Ch-1 Ch-2 Ch-3"}, 4, "job"),
        ({"Lot": None, "Beleg Nr": "40711 40712 40719"}, 4, "job"),
        ({"Recipe": None, "Glaze name": "tenmoku celadon tenmoku"}, 4, "family"),
        ({"Recipe": None, "Werkstoff": "316L 42CrMo4 316L"}, 4, "family"),
        ({"Recipe": None, "Temp (°C)": "850 920 850"}, 4, "family"),
        ({"Netto": "210 330 480"}, 700, "size"),
        ({"Shelves": "3 5 2"}, 12, "size"),
        ({"Wareneingang": "2026-06-01 2026-06-02 2026-06-02"}, 4, "release"),
        ({"Class of service": "urgent routine routine"}, 4, "weight"),
        ({"Rush": "yes no no"}, 4, "weight"),
    ],
)
def test_an_unused_column_that_could_fill_an_empty_field_gets_a_warning(columns, capacity, field):
    header = list(columns)[-1]
    assert f"columns={ {field: header} }" in only_warning(lots(**columns), capacity=capacity)
    read_clean(lots(**columns), capacity=capacity, columns={field: "", "size": ""})


@pytest.mark.parametrize(
    "columns",
    [
        {"Status": "released|On hold|released"},
        {"QA hold": "|x|"},
        {"Disposition": "ok cancelled ok"},
        {"Notes": "|do not run before QA|"},
        {"Max wait (h)": "4 4 8"},
        {"Must not share with": "y||"},
    ],
)
def test_a_column_that_may_hold_a_state_or_a_constraint_gets_a_warning(columns):
    (header,) = columns
    assert f"ignore=[{header!r}]" in only_warning(lots(**columns))
    read_clean(lots(**columns), ignore=header)


def test_every_other_unused_column_is_only_named():
    columns = {
        "Customer": "Acme Bolt Acme",
        "Part no": "P-1 P-2 P-3",
        "Description": "gear shaft pin",
        "Status": "released waiting released",
        "Hold": "no no no",
        "Price": "2.5 3 1",
        "Week": "3 3 4",
        "Operator": "Ann Bob Ann",
        "Notes": "|call first|",
        "Spare": "||",
        "": "0 1 2",
    }
    machines = "machine,capacity,Status,Maker,Year,Location,Power (kW)\n"
    machines += "K1,4,active,N,1998,Hall 1,40\nK2,4,active,R,2011,Hall 2,55\n"
    _, description = read_plant(lots(**columns), {"machines": machines}, strict=True)
    for header in [*list(columns)[:-1], "column O without header", "Maker", "Year", "Location", "Power (kW)"]:
        assert repr(header) in description


def test_numbers_beside_a_sheets_header_are_noticed():
    text = "Lot,Duration,Due\na,1,2,300\nb,1,2,450\n"
    assert "'column D without header' is ignored" in only_warning(text, as_workbook=True, capacity=700)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Status", "active", "broken"),
        ("State", "idle", "running"),
        ("In service", "yes", "no"),
        ("Min load", 2, 2),
        ("Max temp (°C)", 950, 1250),
        ("Leistung", 1, 1.5),
        ("Handles", "x", "x; y"),
        ("Besetzung", "Mo-Fr 06:00-14:00", ""),
        ("Back on", "2026-06-03", ""),
        ("Cooling (h)", 2, 2),
    ],
)
def test_an_unused_column_of_the_machines_may_get_a_warning(header, first, second):
    tables = {"machines": f"machine,capacity,{header}\nK1,4,{first}\nK2,4,{second}\n"}
    assert repr(header) in only_warning(lots(), tables)
    read_clean(lots(), tables, ignore=[header])


def test_a_column_of_machines_in_the_job_table_gets_a_warning():
    assert "every job may run on every machine" in only_warning(lots(Kiln="K1 K2 K1"), {"machines": TWO_KILNS})


@pytest.mark.parametrize("header", ["Machine ID,Machine name", "Kiln no,Kiln name", "machine,name"])
@pytest.mark.parametrize("reference", ["K2", "Big kiln", "big KILN."])
def test_other_tables_may_use_either_name_of_a_machine(header, reference):
    tables = {
        "machines": f"{header},capacity\nK1,Small kiln,4\nK2,Big kiln,4\n",
        "downtime": f"machine,start,end\n{reference},1,2\n",
        "setups": f"from,to,time,machine\nx,y,1,{reference}\n",
    }
    instance = read_clean(lots(Eligible=f"{reference}|K1; {reference}|"), tables)
    assert [(machine.name, tuple(machine.downtime)) for machine in instance.machines] == [("K1", ()), ("K2", ((1, 2),))]
    assert instance.eligible_machines == (("K2",), ("K1", "K2"), None)
    assert instance.setups[0].machine == "K2"


@pytest.mark.parametrize("recipes", ["R1 R2 R1", "Soft Hard Soft"])
def test_jobs_may_use_the_codes_or_the_names_of_the_families(recipes):
    tables = {"machines": TWO_KILNS, "families": "Recipe ID,Recipe name,Duration\nR1,Soft,5\nR2,Hard,7\n"}
    assert read_clean(lots(Recipe=recipes, Duration=None), tables).processing_time.tolist() == [5, 7, 5]


@pytest.mark.parametrize("text", ["x|y", "x / y", "x\ny", "x + y", "x and y", "x y", "x，y", "X; Ｙ."])
def test_the_names_in_a_list_may_be_separated_in_many_ways(text):
    instance = read_clean(lots(), {"machines": f'machine,capacity,recipes\nK1,4,"{text}"\n'})
    assert instance.machines[0].families == ("x", "y")


def test_a_name_that_contains_a_separator_stays_whole():
    tables = {"machines": "machine,capacity,recipes\nK1,4,x/y|x\nK2,4,y\n"}
    assert read_clean(lots(Recipe="x y x/y"), tables).machines[0].families == ("x/y", "x")


def test_the_tables_may_spell_a_family_in_another_case():
    tables = {
        "machines": "machine,capacity,initial_family\nK1,4,Y\n",
        "families": "family,capacity\nX,2\nY.,3\n",
        "setups": "from,to,time\nY,X,1\n",
    }
    instance = read_clean(lots(), tables)
    assert dict(instance.family_capacity) == {"x": 2, "y": 3}
    assert (instance.machines[0].initial_family, instance.setups) == ("y", (pbs.Setup("y", "x", 1),))


def test_the_table_of_families_settles_how_the_jobs_spell_one():
    tables = {"machines": TWO_KILNS, "families": "family,capacity（kg）\nx,2\ny,3\n```\n"}
    instance = read_clean(lots(Recipe="x y X.", Size="1 1 2"), tables)
    assert (instance.families, dict(instance.family_capacity)) == (("x", "y", "x"), {"x": 2, "y": 3})


def test_the_terms_of_the_objective_may_be_written_as_words():
    tables = {"machines": TWO_KILNS, "objective": "term,factor\nLate jobs,2\nSet-up cost,3\n"}
    assert dict(read_clean(lots(), tables).objective) == {"late_jobs": 2, "setup_cost": 3}


def test_priority_words():
    assert read_clean(lots(Priority="Routine STAT Urgent")).weight.tolist() == [2, 16, 8]
    assert "routine" in error_of(lots(Priority="Whenever Urgent Urgent"))


@pytest.mark.parametrize(
    "columns",
    [
        {"Lot": "a a b"},
        {"Lot": None, "Shop order": "S1 S1 S2"},
        {"Lot": "a a b", "Recipe": "x x x", "Op": "10 20 10"},
        {"Lot": "a a b", "Recipe": None, "Verfahren": "harden temper harden"},
        {"Lot": "S1-10 S1-20 S2-10", "Step": "10 20 10"},
    ],
)
def test_a_job_with_several_operations_is_refused_without_advice_to_split_it(columns):
    message = error_of(lots(**columns))
    assert "(routes) are not supported yet" in message
    assert "columns" not in message
    assert "ename" not in message


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"Lot": None, "Auftrag": "A17 A17 A18"}, {}),
        ({"Lot": None, "Auftrag": "gear gear pin", "Step": "1 2 1"}, {}),
        ({"Lot": None, "Teil": "gear gear pin"}, {}),
        ({"Lot": "a a b"}, {"columns": {"job": ""}}),
        ({"Order": "S1 S1 S2", "Operation": "10 20 10"}, {}),
        ({"Lot": None, "Work order": "S1 S2 S1"}, {}),
        ({"Follows": "|a|"}, {}),
    ],
)
def test_possible_operations_of_one_job_get_a_warning(columns, options):
    assert "not supported yet" in only_warning(lots(**columns), **options)


def test_separate_lots_are_not_taken_for_operations():
    read_clean(lots(Order="S1 S1 S2"))
    read_clean(lots(Step="120 340 120"))
    read_clean(lots(Lot=None, Customer="Acme Acme Bolt"))


@pytest.mark.parametrize("kind", ["csv", "workbook", "frame", "parquet"])
def test_a_column_past_the_limit_is_refused(kind):
    columns = {"duration": [1], "due": [2]} | {f"c{number}": [1] for number in range(998)} | {"size": [3]}
    frame = pandas.DataFrame(columns)
    frame.to_parquet("lots.parquet")
    with pytest.raises(pbs.InputError, match="limit of 1,000"):
        if kind in ("frame", "parquet"):
            pbs.read_instance(frame if kind == "frame" else "lots.parquet", 1, 4)
        read_plant(frame.to_csv(index=False), as_workbook=kind == "workbook")


def test_empty_cells_past_the_limit_do_no_harm():
    assert len(read_clean("duration,due" + "," * 1200 + "\n1,2" + "," * 1200 + "\n")) == 1

"""Every unused sheet and file is named, and those that may belong to the input get a warning."""

from datetime import date
from pathlib import Path

import openpyxl
import pytest

import pbs
from pbs.formats.read_instance import read_one_instance
from pbs.formats.read_options import ReadOptions

JOBS = "job,family,duration (h),release,due\nA,matt,2,2027-05-03 06:00,2027-05-04 12:00\n"
JOBS += "B,gloss,3,2027-05-03 06:00,2027-05-04 12:00\n"
MACHINES = "machine,capacity\nK1,2\n"
STOPS = "machine,start,end\nK1,2027-05-03 08:00,2027-05-03 09:00\n"

# The name of a table, its text, and the words of its warning.
DOUBTFUL = [
    ("free", "date\n2027-05-06\n", "holidays"),
    ("Fridagar", "Dag;Namn\n06.05.2027;Himmelsfärd\n25.06.2027;Midsommar\n", "holidays"),
    ("list", "05/31/2027\n07/05/2027\n", "holidays"),
    ("Holidays 2027", "when\nAscension\n", "holidays"),
    ("Tab3", "Minutes between glazes\n,matt,gloss\nmatt,0,20\ngloss,35,0\n", "setups"),
    ("cleaning", "From,To,Minutes\nmatt,gloss,20\n", "setups"),
    ("set-up hours", "a,b\n1,2\n", "setups"),
    ("fitter", "Planned work\nID,Furnace,From,Until\n1,K1,2027-05-03 08:00,2027-05-03 09:00\n", "downtime"),
    ("Arrêts", "Four,Début,Fin\nK1,2027-05-03 08:00,2027-05-03 09:00\n", "downtime"),
    ("downtme", "a,b\n1,2\n", "downtime"),
    ("Machine downtime", "a,b\n1,2\n", "table downtime"),
    ("annex", "Oven,Capacity\nK2,4\n", "second part of the table machines"),
    ("Machine list", "Ofen,kg\nK2,4\n", "table machines"),
    ("glazes", "Recipe,Max load\nmatt,1\n", "families"),
    ("crew", "Day,From,To\nMonday,06:00,14:00\nTuesday,06:00,14:00\n", "working hours"),
    ("rush", "Lot,Recipe,Due\nC,matt,2027-05-03 12:00\n", "more jobs"),
]
HARMLESS = [
    ("Notes", "Ask about the set-up of K1\n2027-05-01,Checked by the fitter\n"),
    ("Setup notes", "Wipe the shelves, then wait\n"),
    ("Change log", "Date,Who\n2027-04-01,Ana\n2027-04-09,Ben\n"),
    ("Front", "Kiln plan\nExported,2027-05-01\nBy,Ana\n"),
    ("customers", "Name,Town,Phone\nAna,Porto,123\n"),
    ("gas", "Date,Price\n2027-05-01,0.31\n2027-05-02,0.33\n"),
    ("distances", ",Porto,Braga\nPorto,0,55\nBraga,55,0\n"),
    ("Family summary", "family,count\nmatt,1\ngloss,1\n"),
    ("machine plan", "job,machine,start,end\nA,K1,2027-05-03 06:00,2027-05-03 08:00\n"),
    ("grades", "c,d,e,f\n1,2,3,4\n"),
    ("By family", "family,count\nmatt,1\n"),
    ("Machine use", "machine,share\nK1,0.8\n"),
    ("Sheet3", ""),
]


def write_folder(**files):
    for name, content in ({"jobs.csv": JOBS, "machines.csv": MACHINES} | files).items():
        path = Path("plant", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return "plant"


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(
                [date(2027, 5, 6) if cell == "2027-05-06" else cell for cell in line.replace(";", ",").split(",")]
            )
    book.save(path)
    return path


def read(source, **options):
    instance, description = read_one_instance(source, ReadOptions(**options))
    return instance.warnings, description


def as_file(name, text):
    return write_folder(**{f"{name}.csv": text}), {}, f"{name}.csv"


def as_sheet_of_the_shop(name, text):
    return write_workbook("plant.xlsx", Lots=JOBS, Machines=MACHINES, **{name: text}), {}, name


def as_sheet_beside_the_jobs(name, text):
    write_folder()
    return write_workbook("lots.xlsx", Export=JOBS, **{name: text}), {"shop": "plant"}, name


def as_sheet_of_one_table(name, text):
    Path(write_folder(), "machines.csv").unlink()
    write_workbook("plant/machines.xlsx", Ovens=MACHINES, **{name: text})
    return "plant", {}, name


def as_stray_workbook(name, text):
    write_folder()
    write_workbook(f"plant/{name}.xlsx", Sheet1=text)
    return "plant", {}, f"{name}.xlsx"


PLACES = [as_file, as_sheet_of_the_shop, as_sheet_beside_the_jobs, as_sheet_of_one_table, as_stray_workbook]


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(("name", "text", "words"), DOUBTFUL)
def test_a_table_that_may_be_meant_gets_a_warning_that_can_be_settled(place, name, text, words):
    source, options, shown = place(name, text)
    (warning,), _ = read(source, **options)
    assert repr(shown) in warning and words in warning and f"ignore={[shown]!r}" in warning
    warnings, description = read(source, **options, ignore=[shown])
    assert not warnings and repr(shown) in description


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(("name", "text"), HARMLESS)
def test_any_other_table_is_only_named(place, name, text):
    source, options, shown = place(name, text)
    warnings, description = read(source, **options)
    assert not warnings and repr(shown) in description


@pytest.mark.parametrize("name", ["downtime_june.csv", "more.txt", "downtime/june.csv"])
def test_a_second_part_of_a_table_gets_a_warning(name):
    (warning,), _ = read(write_folder(**{"downtime.csv": STOPS, name: STOPS}))
    assert "second part of the table downtime" in warning


@pytest.mark.parametrize(
    "name", ["holidays.ics", "setups.xlsb", "calendar/holidays.csv", "pbs.toml.txt", "stops 2.xlsx"]
)
def test_a_file_that_cannot_be_read_is_judged_by_its_name(name):
    (warning,), _ = read(write_folder(**{name: b"PK\x03\x04 broken"}))
    assert repr(Path(name).parts[0]) in warning


def test_outputs_documents_and_broken_files_are_only_named(cli):
    strays = {
        "README": "The machines are in hall 2, next to the set-up area.\n",
        "machines.pdf": b"%PDF",
        "broken.xlsx": b"PK\x03\x04 broken",
        "noise.csv": bytes(range(256)) * 9,
        "long.csv": '"' + "x" * 200_000,
        "variant/machines.csv": MACHINES,
        "variant/downtime.csv": STOPS,
    }
    write_folder(**strays, **{".hidden": "", "~$jobs.xlsx": "", "Thumbs.db": ""})
    outputs = ["machine plan.xlsx", "shift 1.csv", "downtime.html", "setups.toml"]
    flags = ["--gantt", "plant/downtime.html", "--save-settings", "plant/setups.toml"]
    for plan in outputs[:2]:
        cli("solve", "plant", "--iterations", 1, "--out", f"plant/{plan}", *flags)
    warnings, description = read("plant")
    names = sorted({*outputs, *(Path(name).parts[0] for name in strays)})
    assert not warnings and description.endswith(f"other files in plant: {', '.join(map(repr, names))}")


def test_other_job_tables_matter_only_if_pbs_picked_the_job_table():
    write_folder(**{"tuesday.csv": JOBS})
    assert len(read("plant")[0]) == 1
    warnings, description = read("plant/tuesday.csv", shop="plant")
    assert not warnings and description.endswith("other files in plant: 'jobs.csv'")


def test_the_tables_of_a_folder_are_not_dropped_for_another_shop():
    write_folder(**{"downtime.csv": STOPS})
    warnings, _ = read("plant", shop=write_workbook("other.xlsx", machines=MACHINES))
    assert len(warnings) == 2 and "'downtime.csv'" in warnings[0]


def test_only_its_full_name_leaves_a_table_out():
    write_folder(**{"downtime.csv": STOPS, "downtime 2.csv": STOPS})
    assert pbs.read_instance("plant", ignore="downtime*", strict=True).machines[0].downtime
    assert not pbs.read_instance("plant", ignore=["downtime.csv", "downtime 2"], strict=True).machines[0].downtime


def test_ignoring_one_of_two_tables_of_a_kind_chooses_the_other():
    write_workbook("plant.xlsx", jobs=JOBS, machines=MACHINES, ovens="machine,capacity\nK9,2\n")
    with pytest.raises(pbs.InputError, match="could each be the table machines"):
        pbs.read_instance("plant.xlsx")
    assert pbs.read_instance("plant.xlsx", ignore="machines", strict=True).machines[0].name == "K9"


def test_a_table_under_another_name_is_mentioned_when_the_job_table_lacks_what_it_holds(caplog):
    write_folder(**{"jobs.csv": "job,family,due\nA,matt,9\n", "glazes.csv": "recipe,duration\nmatt,2\n"})
    with pytest.raises(pbs.InputError, match="processing_time"):
        pbs.read_instance("plant")
    assert "'glazes.csv', which may be the table families" in caplog.text

"""Two plants from other trades, typed as their planners would, and planned through a day.

Every command runs with ``--strict`` unless a warning is expected. The expected times were worked out by hand.
"""

import csv
import json
from pathlib import Path

import pytest

STERILE_SERVICES = {
    "machines": """\
Steriliser,Type,Capacity (STU),Programmes,Manned hours,Last validated
Steam 1,Steam,8,134 Porous; 121 Liquids; Prion,Mon-Fri 6am-10pm; Sat 8am-2pm,2026-09-01
Steam 2,Steam,6,134 Porous; Prion,Mon-Fri 6am-10pm,2026-08-12
Plasma,H2O2,2,Low temp,Mon-Fri 7am-7pm,2026-07-30
""",
    "recipes": "Programme,Cycle length (min)\n134 Porous,55\n121 Liquids,80\nPrion,75\nLow temp,47\n",
    "maintenance": """\
Steriliser,Hours,Start,Duration (h),Reason
Steam 1; Steam 2,Mon-Sat 06:00-06:30,,,Bowie-Dick test
""",
}
# 23 October 2026 is a Friday, and the clocks go back on the Sunday after it.
TRAYS = """\
Tray barcode,Set name,Theatre,Programme,STU,Packed at,Required in theatre,Urgency
T-1,Hip revision,Th 3,134 Porous,7,23/10/2026 06:10,23/10/2026 07:30,Urgent
T-2,Craniotomy,Th 5,Prion,2,23/10/2026 06:40,23/10/2026 07:55,Urgent
T-3,Saline,Pharmacy,121 Liquids,4,23/10/2026 09:00,23/10/2026 15:00,Routine
T-4,Knee,Th 3,134 Porous,4,23/10/2026 21:30,24/10/2026 09:00,Routine
T-5,Camera head,Th 2,Low temp,1,23/10/2026 18:40,26/10/2026 06:00,Routine
"""

POTTERY = {
    "machines": """\
Kiln;Capacity (m³);Recipes;Staffed;Last recipe
Shuttle 1;4,5;Bisque|White glaze;Mo-Fr 06:00-15:00;Bisque
Shuttle 2;2,0;Bisque|Copper red|Decal;Mo-Fr 06:00-15:00;Copper red
""",
    "recipes": "Firing;Duration (h);Peak °C\nBisque;18;980\nWhite glaze;26;1280\nCopper red;30;1300\nDecal;7,5;820\n",
    "changeovers": """\
Changeover in minutes;Bisque;White glaze;Copper red;Decal
Bisque;0;30;30;15
White glaze;15;0;30;15
Copper red;60;x;0;x
Decal;15;15;30;0
""",
    "holidays": "From;To;Occasion\n03.04.2026;06.04.2026;Easter\n",
    # 26 March 2026 is a Thursday, and the clocks go forward on the Sunday after it.
    "jobs": """\
Order no.;Customer;Firing;Setting volume (l);Dry by;Dispatch
A-1;Hotel;Decal;600;26.03.2026 06:00;26.03.2026 15:00
A-2;Shop;Bisque;1500;26.03.2026 06:00;02.04.2026 12:00
A-3;Hotel;White glaze;2600;27.03.2026 06:00;29.03.2026 01:00
A-4;Cafe;White glaze;1900;02.04.2026 06:00;07.04.2026 12:00
""",
}


def write_folder(name, tables):
    Path(name).mkdir()
    for table, text in tables.items():
        Path(name, f"{table}.csv").write_text(text, encoding="utf-8")


def read_rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def places(path):
    """Return each job's machine, start and end, without the year and the seconds."""
    rows = [row for row in read_rows(path) if row.get("status") != "aborted"]
    return {row["job"]: (row["machine"], row["start"][5:16], row["end"][5:16]) for row in rows}


def edit_plan(path, job, **cells):
    rows = [row | (cells if row["job"] == job else {}) for row in read_rows(path)]
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0] | cells))
        writer.writeheader()
        writer.writerows(rows)


def append(path, line):
    with open(path, "a", encoding="utf-8") as file:
        file.write(line + "\n")


def test_a_day_in_a_hospitals_sterile_services(cli):
    write_folder("unit", STERILE_SERVICES)
    Path("trays.csv").write_text(TRAYS)
    headers = ["due=Required in theatre", "job=Tray barcode", "release=Packed at", "weight=Urgency", "size=STU"]
    answers = [word for header in headers for word in ("--column", header)]
    answers += ["--timezone", "Europe/London", "--iterations", 50, "--save-settings", "unit/pbs.toml"]
    solve = ["solve", "trays.csv", "--shop", "unit", "--json"]

    morning = json.loads(cli(*solve, "--strict", *answers, "--out", "06.csv").out)
    plan = places("06.csv")
    assert plan["T-1"] == ("Steam 1", "10-23 06:30", "10-23 07:25")  # after the daily test
    assert plan["T-4"] == ("Steam 1", "10-23 21:30", "10-24 08:00")  # only this one is staffed on Saturday
    assert plan["T-5"] == ("Plasma", "10-23 18:40", "10-26 07:00")
    assert morning["cost"] == 2 * 60  # T-5, in minutes

    # Steam 2 breaks down under its load. The saved settings replace all the flags.
    append("unit/maintenance.csv", "Steam 2,,23/10/2026 07:00,6,Door seal")
    at_ten_past_seven = [*solve, "--initial", "06.csv", "--freeze-until", "23/10/2026 07:10", "--out", "07.csv"]
    (warning,) = json.loads(cli(*at_ten_past_seven, "--no-strict").out)["warnings"]
    assert "T-2" in warning
    edit_plan("06.csv", "T-2", status="Aborted")
    second = json.loads(cli(*at_ten_past_seven, "--strict").out)
    assert places("07.csv")["T-2"] == ("Steam 1", "10-23 07:25", "10-23 08:40")
    assert second["cost"] == 2 * 60 + 8 * 45

    # In the evening the finished trays have left the table, and one has arrived that is too late for the day's staff.
    header, *rows = TRAYS.splitlines()
    late_tray = "T-6,Trauma,Th 1,Prion,2,23/10/2026 22:10,24/10/2026 09:00,Urgent"
    Path("trays.csv").write_text("\n".join([header, *rows[3:], late_tray]))
    evening = [*solve, "--strict", "--initial", "07.csv", "--freeze-until", "23/10/2026 22:15", "--out", "22.csv"]
    third = json.loads(cli(*evening).out)
    assert places("22.csv")["T-6"] == ("Steam 1", "10-24 08:00", "10-24 09:15")
    assert third["cost"] == 2 * 60 + 8 * 15
    assert json.loads(cli("check", "trays.csv", "22.csv", "--shop", "unit", "--strict", "--json").out)["feasible"]


def test_a_week_in_a_pottery(cli):
    write_folder("works", POTTERY)
    answers = ["--column", "due=Dispatch", "--column", "size=Setting volume (l)", "--column", "release=Dry by"]
    answers += ["--timezone", "Europe/Berlin", "--iterations", 100, "--save-settings", "works/pbs.toml"]
    solve = ["solve", "works", "--strict", "--json"]

    first = json.loads(cli(*solve, *answers, "--out", "thursday.csv").out)
    plan = places("thursday.csv")
    # Decals may not follow copper red, so a bisque firing has to go in between.
    assert plan["A-2"] == ("Shuttle 2", "03-26 07:00", "03-27 06:00")
    assert plan["A-1"] == ("Shuttle 2", "03-27 06:15", "03-27 13:45")
    assert plan["A-3"][2] == "03-30 06:00"
    assert plan["A-4"][2] == "04-07 06:00"  # it waits in the kiln over Easter
    assert first["cost"] == 22.75 + 28  # A-3's Sunday is an hour short

    # The bisque is still too hot at six, and comes out at eight. The decals then miss the end of the shift.
    edit_plan("thursday.csv", "A-2", end="2026-03-27 08:00:00+01:00")
    again = ["--initial", "thursday.csv", "--freeze-until", "27.03.2026 07:00", "--steady", 2, "--out", "friday.csv"]
    assert "Warning: A-1 cannot have started" in cli("solve", "works", "--no-strict", *again).err
    assert places("friday.csv")["A-1"] == ("Shuttle 2", "03-27 08:15", "03-30 06:00")
    assert json.loads(cli("check", "works", "friday.csv", "--strict", "--json").out)["cost"] == 86 + 28


def test_tables_under_other_names_are_listed_when_the_machines_are_missing(cli):
    write_folder("unit", {"sterilisers": STERILE_SERVICES["machines"], "holidays": "date\n2026-12-25\n"})
    Path("trays.csv").write_text("job,duration (min),release,due\nT-1,55,2026-10-23 06:00,2026-10-23 08:00\n")
    assert "'sterilisers.csv' went unused" in cli("solve", "trays.csv", "--shop", "unit", status=2).err


@pytest.mark.parametrize(
    ("release", "freeze_until"),
    [
        ("2026-04-30 06:00", "30/04/2026 07:00"),
        ("2026-04-30 06:00", "04/30/2026 07:00"),
        ("30/04/2026 06:00", "01/05/2026 07:00"),
    ],
)
def test_a_date_in_an_argument_needs_no_date_order_if_it_or_the_job_table_shows_it(cli, release, freeze_until):
    Path("lots.csv").write_text(f"job,duration (h),release,due\nA,2,{release},{release}\n")
    solve = ["solve", "lots.csv", "--machines", 1, "--capacity", 1, "--iterations", 1]
    cli(*solve, "--out", "plan.csv")
    expected = "2026-05-01" if freeze_until.startswith("01") else "2026-04-30"
    assert f"frozen until {expected} 07:00" in cli(*solve, "--initial", "plan.csv", "--freeze-until", freeze_until).out

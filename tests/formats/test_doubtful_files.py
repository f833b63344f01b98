"""Files that could be misread. Each must be read correctly, cause a warning, or be refused.

The expected costs follow from the rows themselves, on one machine of capacity 2.
"""

import json
from pathlib import Path

import pytest

import pbs

PLANT = ["--machines", 1, "--capacity", 2]
DATED = "Lot,Recipe,Duration (h),Release,Due\n"
# Two lots of different families, so one of them ends 3 late. The blanks are a last header and its two cells.
RANKED = "Lot,Recipe,Duration,Due,{}\nrush,x,3,3,{}\nstock,y,3,3,{}\n"


@pytest.fixture
def solve(cli):
    """Solve a job table on the command line, check that JSON and stderr have the same warnings, and return the JSON."""

    def run(text, *flags, encoding="utf-8"):
        Path("lots.csv").write_bytes(text.encode(encoding))
        output = cli("solve", "lots.csv", *PLANT, "--iterations", 20, "--json", *flags)
        result = json.loads(output.out)
        printed = [line.removeprefix("Warning: ") for line in output.err.splitlines() if line.startswith("Warning: ")]
        assert result["warnings"] == printed
        return result

    return run


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        (DATED + "a,x,36,20260228,20260301\n", 12),  # These dates are a day apart, and not 73 hours.
        (DATED + "a,x,5,2026-05-04 20:00,2026-05-04 24:00\n", 1),  # 24:00 is the end of that day.
        (DATED + "a,x,5,2026-05-04 08:00,9999-12-31\nb,y,1,2026-05-04 08:00,2026-05-04 08:30\n", 0.5),
        (DATED + "a,x,26:30,2026-05-04 08:00,2026-05-05 10:00\n", 0.5),
        ("Lot,Recipe,Duration,Due\na,Rev\u00ea,3,3\nb,Reve\u0302,3,3\n", 0),  # Both spellings are one family.
        ("Lot,Duration,Due\na,3,-2\n", 5),
        ("Lot,Duration,Due\na,２．５,1\n", 1.5),
        ("Lot,Duration,Due\na,3,3\nb,1,3\nTotal,4,\n", 0),
        ("Lot,Duration,Due\na,3,3\nSubtotal,3,\nb,1,3\nSubtotal,1,\nGrand Total,4,\n2 rows selected\n", 0),
        ("Lot,Duration,Due\nTotal,3,1\nb,3,9\n", 2),  # Here, Total is the name of a lot.
        ("Lot,Duration (h),Release Date,Time,Due Date,Due Time\na,3,2026-05-04,9:00,2026-05-04,11:00\n", 1),
        ("Lot,Duration,Release,Due\n,min,,\na,90,2026-05-04 08:00,2026-05-04 09:00\n", 30),
        ("----------\n|Lot|Duration|Due|\n|--------|\n|a  |3   |1 |\n----------\n", 2),
        ("<html><table><tr><th>Lot<th>Duration<th>Due<tr><td>a<td>3<td>1</table></html>", 2),
        (RANKED.format("Priority", "Urgent", "Normal"), 6),  # The stock lot ends 3 late, and Normal has the weight 2.
    ],
)
def test_a_clear_file_gives_its_cost_and_no_warning(solve, text, cost):
    result = solve(text, "--strict")
    assert (result["cost"], result["warnings"]) == (cost, [])


@pytest.mark.parametrize(
    ("text", "mentioned", "cost", "flags", "cost_with_flags"),
    [
        (DATED + "a,x,2,2026-05-04 08:00,2026-05-04\n", "cell E2", 10, ["--due-time", "24:00"], 0),
        (RANKED.format("Priority", 1, 3), "'Priority'", 3, ["--priority", "1-first"], 3),
        ("Lot,Article,Duration,Due\na,x,3,3\nb,y,3,3\n", "'Article'", 0, ["--column", "family=Article"], 3),
        ("Lot,Duration,Due,Wafers\na,3,3,2\nb,3,3,2\n", "'Wafers'", 0, ["--column", "size=Wafers"], 3),
        ("Lot,Duration,Due,Weight [t]\na,3,2,2\nb,3,2,2\n", "'Weight [t]'", 2, ["--column", "size="], 2),
        (
            DATED + "a,x,3,2026-04-20 08:00,2026-05-04 10:00\nb,x,3,2026-05-04 08:00,2026-05-04 11:00\n",
            "cell D2",
            0,
            ["--start", "2026-05-04 08:00"],
            1,
        ),
    ],
)
def test_a_guess_causes_a_warning_that_names_the_flag_to_settle_it(
    cli, solve, text, mentioned, cost, flags, cost_with_flags
):
    result = solve(text)
    (warning,) = result["warnings"]
    assert result["cost"] == cost
    assert mentioned in warning
    assert flags[0] in warning
    assert pbs.read_instance("lots.csv", 1, 2).warnings[0][:30] == warning[:30]
    for command in (["solve", "lots.csv"], ["convert", "lots.csv", "out.csv"]):
        assert mentioned in cli(*command, *PLANT, "--strict", status=2).err
    assert not Path("out.csv").exists()
    assert json.loads(cli("convert", "lots.csv", "out.csv", "--json").out)["warnings"] == [warning]
    assert solve(text, "--strict", *flags)["cost"] == cost_with_flags


def test_the_priority_flag_decides_which_lot_is_late(solve):
    text = RANKED.format("Priority", 1, 3)
    assert list(solve(text, "--priority", "1-first")["late_jobs"]) == ["stock"]
    assert list(solve(text, "--priority", "1-last")["late_jobs"]) == ["rush"]
    # A weight in kilograms is a mass, so the priorities decide.
    assert list(solve(RANKED.format("Weight (kg),Priority", "5,9", "800,1"))["late_jobs"]) == ["stock"]


@pytest.mark.parametrize("other", ["OX", "Ox.", "Ｏｘ"])
def test_families_with_nearly_the_same_name_get_a_warning(solve, other):
    result = solve(f"Lot,Recipe,Duration,Due\na,Ox,3,3\nb,{other},3,3\n")
    assert result["cost"] == 3  # They remain two families, so one lot waits for the other.
    assert other in result["warnings"][0]


def test_a_missing_column_may_be_filled(solve):
    assert solve("Lot,Due\na,1\n", "--fill", "processing_time=3")["cost"] == 2


@pytest.mark.parametrize(("name", "encoding"), [("氧化", "gbk"), ("退火炉", "gbk"), ("산화 공정", "cp949")])
def test_the_code_page_of_a_short_file_is_detected(solve, name, encoding):
    assert list(solve(f"Lot,Duration,Due\n{name},3,1\n", encoding=encoding)["late_jobs"]) == [name]


def test_a_spreadsheet_error_is_not_read_as_a_family():
    Path("lots.csv").write_text("Lot,Recipe,Duration,Due\na,#N/A,3,3\nb,#N/A,3,3\n")
    with pytest.raises(pbs.InputError, match="cell B2: family '#N/A'"):
        pbs.read_instance("lots.csv", 1, 2)


@pytest.mark.parametrize(
    "plan",
    [
        "job,machine,start,end\na,1,5/14/2026 8:00,5/14/2026 10:07\nb,1,5/14/2026 10:07,5/14/2026 11:07\n",
        "job,machine,batch\na,1.0,1.0\nb,1.0,2.0\nTotal,,\n",
    ],
)
def test_a_plan_still_checks_after_a_spreadsheet_has_saved_it(cli, plan):
    Path("lots.csv").write_text(
        DATED + "a,x,2.13,2026-05-14 08:00,2026-05-14 12:00\nb,y,1,2026-05-14 08:00,2026-05-14 11:00\n"
    )
    Path("plan.csv").write_text(plan)
    verdict = json.loads(cli("check", "lots.csv", "plan.csv", *PLANT, "--json").out)
    assert verdict["cost"] == pytest.approx(0.13)  # Lot b ends 3.13 hours after 08:00, and is due at 11:00.


def test_whole_numbers_are_names_and_a_result_can_be_checked():
    instance = pbs.Instance([pbs.Job(name=7, processing_time=2, due=1)], 1, 1)
    assert pbs.check(instance, pbs.Schedule(instance, (pbs.Batch(1, 0, 2, (7,)),))) == pbs.Verdict(1, ())
    result = pbs.solve(instance, "twd")
    assert pbs.check(instance, result).cost == 1
    with pytest.raises(pbs.InputError, match="freeze_until=nan is not a finite number"):
        pbs.solve(instance, initial=result, freeze_until=float("nan"))

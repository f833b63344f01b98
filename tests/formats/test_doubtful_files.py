"""Files that could be misread. Each is read rightly, warned of or refused; the costs are worked out by hand."""

import json
from pathlib import Path

import pytest

import pbs

PLANT = ["--machines", 1, "--capacity", 2]
DATED = "Lot,Recipe,Duration (h),Release,Due\n"
RANKED = "Lot,Recipe,Duration,Due,{}\nrush,x,3,3,{}\nstock,y,3,3,{}\n"


@pytest.fixture
def solve(cli):
    def run(text, *flags, encoding="utf-8"):
        Path("lots.csv").write_bytes(text.encode(encoding))
        output = cli("solve", "lots.csv", *PLANT, "--iterations", 20, "--json", *flags)
        facts = json.loads(output.out)
        assert facts["warnings"] == [line[9:] for line in output.err.splitlines() if line.startswith("Warning: ")]
        return facts

    return run


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        (DATED + "a,x,36,20260228,20260301\n", 12),  # a day, not 73 hours
        (DATED + "a,x,5,2026-05-04 20:00,2026-05-04 24:00\n", 1),
        (DATED + "a,x,5,2026-05-04 08:00,9999-12-31\nb,y,1,2026-05-04 08:00,2026-05-04 08:30\n", 0.5),
        (DATED + "a,x,26:30,2026-05-04 08:00,2026-05-05 10:00\n", 0.5),
        ("Lot,Recipe,Duration,Due\na,Rev\u00ea,3,3\nb,Reve\u0302,3,3\n", 0),
        ("Lot,Duration,Due\na,3,-2\n", 5),
        ("Lot,Duration,Due\na,２．５,1\n", 1.5),
        ("Lot,Duration,Due\na,3,3\nb,1,3\nTotal,4,\n", 0),
        ("Lot,Duration,Due\na,3,3\nSubtotal,3,\nb,1,3\nSubtotal,1,\nGrand Total,4,\n2 rows selected\n", 0),
        ("Lot,Duration,Due\nTotal,3,1\nb,3,9\n", 2),  # a lot of that name
        ("Lot,Duration (h),Release Date,Time,Due Date,Due Time\na,3,2026-05-04,9:00,2026-05-04,11:00\n", 1),
        ("Lot,Duration,Release,Due\n,min,,\na,90,2026-05-04 08:00,2026-05-04 09:00\n", 30),
        ("----------\n|Lot|Duration|Due|\n|--------|\n|a  |3   |1 |\n----------\n", 2),
        ("<html><table><tr><th>Lot<th>Duration<th>Due<tr><td>a<td>3<td>1</table></html>", 2),
        (RANKED.format("Priority", "Urgent", "Normal"), 6),  # stock waits, with the weight 2
    ],
)
def test_a_clear_file_gives_its_cost_and_no_warning(solve, text, cost):
    facts = solve(text, "--strict")
    assert (facts["cost"], facts["warnings"]) == (cost, [])


@pytest.mark.parametrize(
    ("text", "names", "cost", "flags", "settled"),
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
def test_a_doubt_keeps_its_reading_and_names_the_flag_that_settles_it(cli, solve, text, names, cost, flags, settled):
    facts = solve(text)
    (warning,) = facts["warnings"]
    assert facts["cost"] == cost and names in warning and flags[0] in warning
    assert pbs.read_instance("lots.csv", 1, 2).warnings[0][:30] == warning[:30]
    for command in (["solve"], ["convert", "out.csv"]):
        assert names in cli(command[0], "lots.csv", *command[1:], *PLANT, "--strict", status=2).err
    assert not Path("out.csv").exists()
    assert json.loads(cli("convert", "lots.csv", "out.csv", "--json").out)["warnings"] == [warning]
    assert solve(text, "--strict", *flags)["cost"] == settled


def test_which_way_priorities_run(solve):
    text = RANKED.format("Priority", 1, 3)
    assert list(solve(text, "--priority", "1-first")["late_jobs"]) == ["stock"]
    assert list(solve(text, "--priority", "1-last")["late_jobs"]) == ["rush"]
    assert list(solve(RANKED.format("Weight (kg),Priority", "5,9", "800,1"))["late_jobs"]) == ["stock"]


@pytest.mark.parametrize("other", ["OX", "Ox.", "Ｏｘ"])
def test_families_that_are_nearly_one_get_a_warning(solve, other):
    facts = solve(f"Lot,Recipe,Duration,Due\na,Ox,3,3\nb,{other},3,3\n")
    assert facts["cost"] == 3 and other in facts["warnings"][0]


def test_a_missing_column_may_be_filled(solve):
    assert solve("Lot,Due\na,1\n", "--fill", "processing_time=3")["cost"] == 2


@pytest.mark.parametrize(("name", "encoding"), [("氧化", "gbk"), ("退火炉", "gbk"), ("산화 공정", "cp949")])
def test_a_short_file_in_a_code_page(solve, name, encoding):
    assert list(solve(f"Lot,Duration,Due\n{name},3,1\n", encoding=encoding)["late_jobs"]) == [name]


def test_an_error_value_is_no_family():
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
def test_a_plan_that_a_spreadsheet_has_saved(cli, plan):
    Path("lots.csv").write_text(
        DATED + "a,x,2.13,2026-05-14 08:00,2026-05-14 12:00\nb,y,1,2026-05-14 08:00,2026-05-14 11:00\n"
    )
    Path("plan.csv").write_text(plan)
    assert json.loads(cli("check", "lots.csv", "plan.csv", *PLANT, "--json").out)["cost"] == pytest.approx(0.13)


def test_whole_numbers_are_names_and_a_result_can_be_checked():
    instance = pbs.Instance([pbs.Job(name=7, processing_time=2, due=1)], 1, 1)
    assert pbs.check(instance, pbs.Schedule(instance, (pbs.Batch(1, 0, 2, (7,)),))) == pbs.Verdict(1, ())
    result = pbs.solve(instance, "twd")
    assert pbs.check(instance, result).cost == 1
    with pytest.raises(pbs.InputError, match="freeze_until=nan is not a finite number"):
        pbs.solve(instance, initial=result, freeze_until=float("nan"))

"""Started batches that a breakdown has interrupted, and the statuses that settle them."""

import json
from datetime import datetime
from pathlib import Path

import pytest

import pbs
from tests.planning.plan_files import edit, rows_of

LOTS = """lot,family,duration (h),release,due
p,red,6,2026-09-07 08:00,2026-09-07 17:00
q,red,6,2026-09-07 08:00,2026-09-07 17:00
"""
PLAN = """job,machine,start,end
p,K1,2026-09-07 08:00,2026-09-07 14:00
q,K1,2026-09-07 08:00,2026-09-07 14:00
"""


@pytest.fixture(autouse=True)
def files(in_a_folder_of_its_own):
    Path("shop").mkdir()
    Path("shop/lots.csv").write_text(LOTS)
    Path("shop/machines.csv").write_text("machine,capacity\nK1,2\nK2,2\n")
    Path("shop/downtime.csv").write_text("machine,start,end\nK1,2026-09-07 09:00,2026-09-07 20:00\n")
    Path("a.csv").write_text(PLAN)


@pytest.fixture
def again(cli):
    def run(initial, time, out, *flags, status=0):
        arguments = ["--initial", initial, "--freeze-until", f"2026-09-07 {time}", "--out", out, *flags]
        output = cli("solve", "shop", "--iterations", 30, "--json", *arguments, status=status)
        return output.err if status else json.loads(output.out)

    return run


def places(path):
    rows = rows_of(path)
    return [(row["job"], row["machine"], f"{datetime.fromisoformat(str(row['start'])):%H:%M}") for row in rows]


@pytest.mark.parametrize(
    ("machines", "cause"),
    [
        (None, "the machine is down from 2026-09-07 09:00"),
        ("machine,capacity,free_at\nK1,2,2026-09-07 20:00\nK2,2,\n", "said to be free at 2026-09-07 20:00"),
        ("machine,capacity,free_at\nK1,2,2026-09-07 11:00\nK2,2,\n", "said to be free at 2026-09-07 11:00"),
        ("machine,capacity\nK2,2\n", "no longer among the machines"),
    ],
)
def test_a_breakdown_under_a_batch_is_reported(cli, again, machines, cause):
    if machines:
        Path("shop/downtime.csv").unlink()
        Path("shop/machines.csv").write_text(machines)
    (warning,) = again("a.csv", "10:00", "b.csv")["warnings"]
    assert cause in warning and "p, q on K1" in warning and "write aborted" in warning
    assert cause in again("a.csv", "10:00", "c.csv", "--strict", status=2)
    assert json.loads(cli("check", "shop", "b.csv", "--json").out)["warnings"] == [warning]


@pytest.mark.parametrize("free_at", ["08:00", "10:00", "14:00"])
def test_a_free_time_that_agrees_with_the_plan_is_no_breakdown(again, free_at):
    Path("shop/downtime.csv").write_text("machine,start,end\nK1,2026-09-07 14:00,2026-09-07 20:00\n")
    Path("shop/machines.csv").write_text(f"machine,capacity,free_at\nK1,2,2026-09-07 {free_at}\n")
    again("a.csv", "10:00", "b.csv", "--strict")


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("answer", [{"status": "Unaffected"}, {"end": datetime(2026, 9, 8, 1)}])
def test_the_warning_returns_until_it_is_settled(again, ending, answer):
    again("a.csv", "10:00", f"b.{ending}")
    assert again(f"b.{ending}", "15:00", f"c.{ending}")["warnings"]
    for job in "pq":
        edit(f"c.{ending}", job, **answer)
    again(f"c.{ending}", "16:00", f"d.{ending}", "--strict")
    again(f"d.{ending}", "17:00", f"e.{ending}", "--strict")
    assert places(f"e.{ending}") == places("a.csv")


@pytest.mark.parametrize(
    ("ending", "word", "rows"),
    [(None, "aborted", "pq"), ("csv", "ABORTED", "q"), ("xlsx", "Aborted", "p"), ("parquet", "aborted", "pq")],
)
def test_the_jobs_of_an_aborted_batch_are_planned_again(cli, again, ending, word, rows):
    plan = f"b.{ending}" if ending else "a.csv"
    if ending:
        again("a.csv", "08:30", plan)
    for job in rows:
        edit(plan, job, status=word)
    assert "job p is not scheduled" in cli("check", "shop", plan, status=1).out
    facts = again(plan, "10:00", "c.xlsx", "--strict")
    assert (facts["cost"], facts["changes"]["changed_machine"], facts["changes"]["new"]) == (0, ["p", "q"], [])
    again("c.xlsx", "11:00", "d.csv", "--strict")
    assert places("d.csv") == [("p", "K2", "10:00"), ("q", "K2", "10:00")]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_an_aborted_batch_decides_the_next_setup_in_all_later_plans(again, ending):
    Path("shop/machines.csv").write_text("machine,capacity,initial_family\nK1,2,blue\nK2,2,\n")
    Path("shop/families.csv").write_text("family\nred\nblue\n")
    Path("shop/setups.csv").write_text("from,to,time (h)\nred,blue,1.5\n")
    edit("a.csv", "p", status="aborted")
    again("a.csv", "10:00", f"b.{ending}", "--strict")
    again(f"b.{ending}", "12:00", f"c.{ending}", "--strict")
    header, *rows = LOTS.splitlines()
    late_lot = "r,blue,1,2026-09-07 12:00,2026-09-07 13:00,K1"
    Path("shop/lots.csv").write_text("\n".join([f"{header},eligible_machines", *(f"{row}," for row in rows), late_lot]))
    again(f"c.{ending}", "13:00", f"d.{ending}", "--strict")
    assert places(f"d.{ending}")[2:] == [("p", "K2", "10:00"), ("q", "K2", "10:00"), ("r", "K1", "21:30")]
    assert [row["status"] or "" for row in rows_of(f"d.{ending}")] == ["aborted"] * 2 + ["started"] * 2 + [""]


def test_an_abortion_needs_the_present_time(cli):
    edit("a.csv", "p", status="aborted")
    assert "--freeze-until" in cli("solve", "shop", "--initial", "a.csv", "--strict", status=2).err


def test_a_batch_is_aborted_from_python():
    instance = pbs.Instance([pbs.Job(name="a", processing_time=5, due=7)], 1, 1)
    plan = pbs.Schedule(instance, (pbs.Batch(1, 0, 5, ("a",), status="aborted"),))
    assert pbs.solve(instance, iterations=9, initial=plan, freeze_until=3).schedule.batches == (
        pbs.Batch(1, 3, 8, ("a",)),
    )

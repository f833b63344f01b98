"""Staffed hours, forbidden changeovers and times of day in a plan's files, figures and chart, and in its edits."""

import json
from datetime import datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import pbs
from pbs.planning.export.gantt.content import MARK_STYLES
from pbs.planning.figures import figures_of
from tests.planning.plan_files import edit, rows_of, save_rows

NIGHTS = [(10 + 24 * day, 24 + 24 * day) for day in range(5)]


def job(name, hours, family="1", **fields):
    return pbs.Job(name=name, family=family, processing_time=hours, **{"due": 0} | fields)


@pytest.fixture
def overnight():
    """a runs from 0 to 14, and waits through a stop until 24. Then b runs until 30."""
    kiln = pbs.Machine("K", unstaffed=NIGHTS, downtime=[(16, 18)])
    instance = pbs.Instance([job("a", 14), job("b", 6)], [kiln], 1)
    return pbs.Schedule(instance, (pbs.Batch("K", 0, 24, ("a",)), pbs.Batch("K", 24, 30, ("b",))))


def test_a_waiting_load_is_no_use_of_its_machine(overnight):
    assert figures_of(overnight).machine_use == {"K": (14 + 6) / (30 - 2)}


def test_the_sheet_loads_has_all_three_times(overnight):
    pbs.write_schedule(overnight, "plan.xlsx")
    header, *rows = openpyxl.load_workbook("plan.xlsx")["Loads"].values
    assert header[2:5] == ("start", "cycle end", "end")
    assert [(*row[2:5], row[-1]) for row in rows] == [
        (0, 14, 24, "waits to be unloaded, 1 late"),
        (24, 30, 30, "1 late"),
    ]


def test_the_chart_tells_the_cycle_the_wait_the_night_and_the_stop_apart(overnight):
    pbs.write_gantt(overnight, "plan.svg")
    svg = ElementTree.parse("plan.svg")
    boxes = [box for box in svg.findall("{*}rect") if len(box)]
    first, second = (box for box in boxes if box.get("class") == "batch")
    left = float(first.get("x"))
    hour = (float(second.get("x")) - left) / 24

    def period(box):
        start = (float(box.get("x")) - left) / hour
        return round(start), round(start + float(box.get("width")) / hour)

    kind_of = {colour: kind for kind, (colour, _) in MARK_STYLES.items()}
    marks = {kind_of[box.get("fill")]: period(box) for box in boxes if box.get("class") == "mark"}
    assert marks == {"unstaffed": (10, 24), "downtime": (16, 18), "waiting to be unloaded": (14, 24)}
    assert period(first) == (0, 14) and "0 to 14\nwaits to be unloaded at 24" in first[0].text
    assert marks.keys() <= {text.text for text in svg.findall("{*}text")}


@pytest.mark.parametrize(
    ("end", "now", "next_start", "warning"),
    [
        (24, 17, 24, None),  # a finished load may wait through downtime
        (15, 20, 24, None),  # somebody has come in to unload it, but cannot load the next
        (26, 25, 26, None),
        (38, 25, 48, "write 48 as its 'end'"),
    ],
)
def test_the_end_that_the_planner_writes_is_the_unloading(overnight, end, now, next_start, warning):
    pbs.write_schedule(overnight, "plan.csv")
    edit("plan.csv", "a", end=end)
    if now > 24:
        save_rows("plan.csv", rows_of("plan.csv")[:1])  # b did not start
    schedule = pbs.solve(overnight.instance, iterations=9, initial="plan.csv", freeze_until=now).schedule
    assert [(batch.start, batch.end) for batch in schedule.batches] == [(0, end), (next_start, next_start + 6)]
    assert [warning in text for text in schedule.warnings] == [True] * bool(warning)


def test_a_batch_that_a_late_unloading_held_up_is_planned_again(overnight):
    pbs.write_schedule(overnight, "plan.csv")
    edit("plan.csv", "a", end=27)
    schedule = pbs.solve(overnight.instance, iterations=9, initial="plan.csv", freeze_until=25).schedule
    assert schedule.batches[1].start == 27 and "b cannot have started" in schedule.warnings[0]


@pytest.mark.parametrize("steady", [None, 0])
def test_a_job_does_not_return_to_a_machine_that_is_staffed_less(steady):
    instance = pbs.Instance(
        [job("a", 14)], [pbs.Machine("K", unstaffed=NIGHTS), pbs.Machine("L", unstaffed=NIGHTS[1:])], 1
    )
    earlier = pbs.Schedule(instance, (pbs.Batch("K", 0, 24, ("a",)),))
    result = pbs.solve(instance, iterations=20, initial=earlier, steady=steady)
    assert result.schedule.batches == (pbs.Batch("L", 0, 14, ("a",)),)


def test_a_job_does_not_return_to_a_machine_on_which_it_may_not_follow():
    jobs = [job("dark", 2, "dark"), job("grey", 2, "grey"), job("pale", 2, "pale")]
    instance = pbs.Instance(jobs, ["K", "L"], 1, setups=[pbs.Setup("dark", "pale", forbidden=True)])
    batches = [pbs.Batch("K", 0, 2, ("dark",)), pbs.Batch("L", 0, 2, ("grey",)), pbs.Batch("K", 2, 4, ("pale",))]
    result = pbs.solve(instance, iterations=20, initial=pbs.Schedule(instance, tuple(batches)), freeze_until=1)
    assert result.schedule.batches[2] == pbs.Batch("L", 2, 4, ("pale",))


@pytest.fixture
def weekend():
    """A shop in which the clocks go back while the first load is in. Its cycle ends in the repeated hour."""
    Path("shop").mkdir()
    Path("shop/machines.csv").write_text(
        "machine,capacity,staffed_hours\nK,1,Mon-Sun 07:00-19:00\nL,1,Mon 07:00-09:00\n"
    )
    Path("shop/lots.csv").write_text(
        "lot,duration (s),release,due\n"
        "a,34220,2026-10-24 18:00,2026-10-25 07:00\n"  # 9:30:20
        "b,3645,2026-10-25 06:00,2026-10-25 08:30\n"
        "c,3645,2026-10-25 07:30,2026-10-25 12:00\n"
    )
    return pbs.read_instance("shop", timezone="Europe/Vienna", time_unit="h")


@pytest.mark.parametrize("ending", ["csv", "xlsx", "parquet"])
def test_a_plan_reads_back_across_a_change_of_the_clocks(weekend, ending):
    schedule = pbs.solve(weekend, iterations=30).schedule
    pbs.write_schedule(schedule, f"plan.{ending}")
    first = rows_of(f"plan.{ending}")[0]
    zone = "" if ending == "xlsx" else "+01:00"
    assert (str(first["cycle_end"]), str(first["end"])) == (f"2026-10-25 02:30:20{zone}", f"2026-10-25 07:00:00{zone}")
    read = pbs.read_schedule(f"plan.{ending}", weekend, strict=True)
    assert read.rows() == schedule.rows()


def test_times_that_a_spreadsheet_has_cut_are_restored(weekend):
    schedule = pbs.solve(weekend, iterations=30).schedule
    pbs.write_schedule(schedule, "plan.xlsx")
    rows = rows_of("plan.xlsx")
    cut = [
        {key: f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, datetime) else cell for key, cell in row.items()}
        for row in rows
    ]
    save_rows("plan.csv", cut)
    assert pbs.read_schedule("plan.csv", weekend, strict=True).rows() == schedule.rows()


def test_a_job_that_is_moved_by_hand_gets_the_staffing_of_its_new_machine(cli, weekend):
    pbs.write_schedule(pbs.solve(weekend, iterations=30), "plan.xlsx")
    edit("plan.xlsx", "a", machine="L")
    flags = ["--timezone", "Europe/Vienna", "--time-unit", "h", "--json"]
    facts = json.loads(cli("check", "shop", "plan.xlsx", *flags, "--out", "new.csv").out)
    assert "unstaffed" in {violation["kind"] for violation in facts["details"]}
    assert facts["retimed"]["late_jobs"] == {"a": 8 * 24}  # it is loaded on Monday, and unloaded a week later
    assert rows_of("new.csv")[-1]["cycle_end"] == "2026-10-26 16:30:20+01:00"


@pytest.mark.parametrize(
    ("ending", "end"), [("csv", "25:20"), ("parquet", "25:20"), ("xlsx", timedelta(hours=25, minutes=20))]
)
def test_times_of_day_are_written_as_such(ending, end):
    jobs = [job("a", 170, release=1350, due=1500), job("b", 1 / 7, release=1600, due=1500)]
    instance = pbs.Instance(jobs, 1, 1).with_source(has_times_of_day=True, time_unit="min")
    schedule = pbs.solve(instance, "twd").schedule
    pbs.write_schedule(schedule, f"plan.{ending}")
    assert rows_of(f"plan.{ending}")[0]["end"] == end
    assert pbs.check(instance, pbs.read_schedule(f"plan.{ending}", instance, strict=True)).feasible
    pbs.write_gantt(schedule, "plan.svg")
    assert {"23:00", "01:00 +1d"} <= {text.text for text in ElementTree.parse("plan.svg").findall("{*}text")}

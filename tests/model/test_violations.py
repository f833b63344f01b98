"""Each violation says its kind, its jobs, its machine, its batch and its amount."""

import json
import math
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import pbs
from pbs import Batch, Job, Machine
from pbs.planning.export.gantt.content import VIOLATION_COLOUR

JOBS = [
    Job(name="a", family="x", processing_time=2, release=1, due=9),
    Job(name="b", family="x", processing_time=3, due=9, size=2),
    Job(name="c", family="y", processing_time=4, due=9),
]
FIRST = Batch("A", 1, 4, ("a", "b"))
SECOND = Batch("A", 4, 8, ("c",))


def shop(machine=(), job_a=(), **arguments):
    jobs = [replace(JOBS[0], **dict(job_a)), *JOBS[1:]]
    return pbs.Instance(jobs, [Machine("A", **dict(machine)), "B"], 3, **arguments)


def starting_at(batch, start):
    return replace(batch, start=start, end=start + batch.end - batch.start)


# FIRST and SECOND are feasible for shop(). Each case changes one thing, from which the amount follows.
CASES = [
    (shop({"capacity": 2.5}), [FIRST, SECOND], ("capacity", ("a", "b"), "A", 1, 0.5)),
    (shop(family_capacity={"x": 2}), [FIRST, SECOND], ("family_capacity", ("a", "b"), "A", 1, 1)),
    (shop({"families": "x"}), [FIRST, SECOND], ("families", ("c",), "A", 2, None)),
    (shop({"downtime": [(7, 20)]}), [FIRST, SECOND], ("downtime", ("c",), "A", 2, 1)),
    (shop({"unstaffed": [(0, 1.5)]}), [FIRST, SECOND], ("unstaffed", ("a", "b"), "A", 1, 0.5)),
    (
        shop({"unstaffed": [(0, 3)]}, {"release": 0}),
        [starting_at(FIRST, 0), SECOND],
        ("unstaffed", ("a", "b"), "A", 1, 3),
    ),
    (shop({"unstaffed": [(7, 10)]}), [FIRST, SECOND], ("unstaffed", ("c",), "A", 2, 2)),
    (shop({"unstaffed": [(7, math.inf)]}), [FIRST, SECOND], ("unstaffed", ("c",), "A", 2, None)),
    (shop(setups=[pbs.Setup("x", "y", forbidden=True)]), [FIRST, SECOND], ("forbidden", ("c",), "A", 2, None)),
    (shop({"free_at": 1.25}), [FIRST, SECOND], ("free_at", ("a", "b"), "A", 1, 0.25)),
    (shop(setups=[pbs.Setup("x", "y", 1.5)]), [FIRST, SECOND], ("setups", ("c",), "A", 2, 1.5)),
    (shop(job_a={"eligible_machines": "B"}), [FIRST, SECOND], ("eligible_machines", ("a",), "A", 1, None)),
    (shop(job_a={"max_processing_time": 2.5}), [FIRST, SECOND], ("max_processing_time", ("a",), "A", 1, 0.5)),
    (shop(job_a={"latest_start": 0.25}), [FIRST, SECOND], ("latest_start", ("a",), "A", 1, 0.75)),
    (shop(job_a={"family": "z"}), [FIRST, SECOND], ("mixed_families", ("a", "b"), "A", 1, None)),
    (shop(), [starting_at(FIRST, 0.5), SECOND], ("release", ("a",), "A", 1, 0.5)),
    (shop(), [starting_at(SECOND, 2), FIRST], ("overlap", ("c",), "A", 2, 2)),
    (shop(), [FIRST, replace(SECOND, end=7, number=40)], ("duration", ("c",), "A", 40, 1)),
    (shop(), [FIRST, replace(SECOND, end=math.nan)], ("invalid_time", ("c",), "A", 2, None)),
    (shop(), [FIRST, replace(SECOND, machine="Z")], ("unknown_machine", ("c",), "Z", 2, None)),
    (shop(), [FIRST, replace(SECOND, jobs=("c", "<d>"))], ("unknown_job", ("<d>",), "A", 2, None)),
    (shop(), [FIRST], ("unscheduled", ("c",), None, None, None)),
    (shop(), [FIRST, SECOND, replace(SECOND, machine="B")], ("duplicate", ("c",), None, None, None)),
]
each_case = pytest.mark.parametrize(("instance", "batches", "expected"), CASES, ids=[case[2][0] for case in CASES])


@each_case
def test_a_violation_names_its_place_and_its_amount(instance, batches, expected):
    verdict = pbs.check(instance, pbs.Schedule(instance, tuple(batches)))
    (violation,) = verdict.details
    assert (violation.kind, violation.jobs, violation.machine, violation.batch, violation.amount) == expected
    assert verdict.violations == (str(violation),)
    assert f"``{violation.kind}``" in pbs.Violation.__doc__


def test_a_started_batch_has_its_violation_excused():
    instance = shop({"downtime": [(3, 4)]})
    verdict = pbs.check(instance, pbs.Schedule(instance, (FIRST, SECOND), frozen_until=2))
    assert verdict.feasible and verdict.details == ()
    assert [(excused.kind, excused.batch, excused.amount) for excused in verdict.excused_details] == [
        ("downtime", 1, 1)
    ]


@each_case
def test_an_infeasible_schedule_is_drawn_with_its_batch_outlined(instance, batches, expected):
    schedule = pbs.Schedule(instance, tuple(batches))
    pbs.write_gantt(schedule, "plan.svg")
    svg = ElementTree.parse("plan.svg")
    text = " ".join(element.text for element in svg.findall("{*}text"))
    assert text.startswith("INFEASIBLE, 1 violation.")
    assert pbs.check(instance, schedule).violations[0] in text

    # An outline has four sides, and the legend has one more box of its colour.
    has_bar = expected[0] not in ("invalid_time", "unscheduled", "duplicate")
    assert len(svg.findall(f"{{*}}rect[@fill='{VIOLATION_COLOUR}']")) == 1 + (4 if has_bar else 0)
    marked = [title.text for title in svg.findall("{*}rect/{*}title") if "Violation" in title.text]
    assert [f"batch {expected[3]}\n" in hover for hover in marked] == ([True] if has_bar else [])


@pytest.mark.parametrize("ending", ["svg", "html", "png"])
def test_a_schedule_without_batches_is_drawn(ending, caplog):
    pbs.write_gantt(pbs.Schedule(shop(), ()), f"plan.{ending}")
    assert Path(f"plan.{ending}").stat().st_size > 1000
    assert "shows an infeasible schedule" in caplog.text


def test_the_command_draws_an_infeasible_plan_but_neither_writes_nor_passes_it(cli):
    instance = shop({"capacity": 2.5})
    pbs.write_instance(instance, "shop.xlsx")
    pbs.write_schedule(pbs.Schedule(instance, (FIRST, SECOND)), "plan.csv")
    out, err = cli("check", "shop.xlsx", "plan.csv", "--out", "new.csv", "--gantt", "plan.svg", "--json", status=1)
    facts = json.loads(out)
    assert [(entry["kind"], entry["batch"], entry["amount"]) for entry in facts["details"]] == [("capacity", 1, 0.5)]
    assert facts["written"] == ["plan.svg"] and "INFEASIBLE" in Path("plan.svg").read_text()
    assert "Not written" in err and not Path("new.csv").exists()

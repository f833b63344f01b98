"""A schedule's key figures, and its Gantt chart as SVG and PNG."""

from xml.etree import ElementTree

import matplotlib.image
import pytest

import pbs
from pbs.planning.export.gantt.content import LATE_COLOUR
from pbs.planning.figures import figures_of
from tests.support import KINDS, random_instance

MARKUP_NAME = "</title><b>&$x^$"


@pytest.fixture
def schedule():
    jobs = [
        pbs.Job(name=MARKUP_NAME, family="<i>", processing_time=2, due=1),
        pbs.Job(name="b", processing_time=6, due=9),
    ]
    instance = pbs.Instance(jobs, ["<A>", "B"], 4)
    return pbs.Schedule(instance, (pbs.Batch("<A>", 0, 2, (MARKUP_NAME,)), pbs.Batch("B", 2, 8, ("b",))))


def test_figures(schedule):
    figures = figures_of(schedule)
    assert figures.late == [(MARKUP_NAME, 1)]  # it is due at 1 and ends at 2
    assert figures.batch_fill == 0.25  # one job per batch, with a capacity of 4
    assert figures.machine_use == {"<A>": 0.25, "B": 0.75}  # 2 and 6 of the 8 units of time


def test_svg_has_a_box_per_batch_and_marks_the_late_one(schedule):
    pbs.write_gantt(schedule, "a.svg")
    boxes = ElementTree.parse("a.svg").findall("{*}rect")
    late, on_time = (box for box in boxes if box.get("class") == "batch")
    assert f"{MARKUP_NAME}: 1 late" in late[0].text and late.get("fill") != on_time.get("fill")
    assert float(on_time.get("width")) / float(late.get("width")) == pytest.approx(3, rel=0.01)
    red_widths = [box.get("width") for box in boxes if box.get("fill") == LATE_COLOUR]
    assert red_widths[:-1] == [late.get("width")]  # the last red box is in the legend


def test_png_shows_the_late_mark(schedule):
    pbs.write_gantt(schedule, "a.png")
    pixels = matplotlib.image.imread("a.png")[..., :3]
    is_red = (abs(pixels - matplotlib.colors.to_rgb(LATE_COLOUR)) < 0.01).all(axis=2)
    assert is_red.sum() > 1000


@pytest.mark.parametrize("kind", KINDS)
def test_any_schedule_can_be_drawn(kind):
    for jobs in (1, 30):
        schedule = pbs.solve(random_instance(0, kind, jobs), "twd").schedule
        pbs.write_gantt(schedule, "a.svg")
        assert len(ElementTree.parse("a.svg").findall("{*}rect/{*}title")) == len(schedule.batches)

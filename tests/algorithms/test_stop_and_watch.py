"""A solve can be watched and stopped from another thread."""

import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

import pbs
from pbs.search.registry import BUILT_IN

FOR_EVER = 1e6  # seconds: a search with this limit ends only if it is stopped
PATIENCE = 300  # seconds, to fail rather than hang
PLAIN = pbs.generate(jobs=120, seed=3, alpha=0.25, beta=0.25)
SEARCHES = [algo for algo in BUILT_IN if algo not in ("twd", "dispatch")]  # the two rules end by themselves


def stopped_from_this_thread(instance, algo=None, **arguments):
    """Solve on another thread, stop it once it has reported a schedule, and return the result and the reports."""
    stop = threading.Event()
    has_reported = threading.Event()
    reports = []

    def on_best(result):
        reports.append(result)
        has_reported.set()

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(pbs.solve, instance, algo, time_limit=FOR_EVER, stop=stop, on_best=on_best, **arguments)
        future.add_done_callback(lambda _: has_reported.set())
        has_reported.wait(PATIENCE)
        stop.set()
        return future.result(PATIENCE), reports


def assert_checked_and_improving(instance, result, reports):
    for report in (*reports, result):
        verdict = pbs.check(instance, report)
        assert verdict.feasible and verdict.cost == report.cost
    assert all(earlier.cost > later.cost for earlier, later in pairwise(reports))
    assert reports[0].status == "running"
    assert reports[-1].cost == result.cost


@pytest.mark.parametrize("algo", SEARCHES)
def test_every_algorithm_stops_with_its_best_schedule(algo):
    instance = pbs.generate(jobs=24, seed=3, alpha=0.25, beta=0.25) if algo == "mip" else PLAIN
    result, reports = stopped_from_this_thread(instance, algo)
    assert result.status == "interrupted"
    assert_checked_and_improving(instance, result, reports)


@pytest.mark.parametrize("arguments", [{"threads": 2}, {"bound": True}], ids=str)
def test_threads_and_the_bound_stop_too(arguments):
    result, reports = stopped_from_this_thread(PLAIN, **arguments)
    assert result.status == "interrupted"
    assert_checked_and_improving(PLAIN, result, reports)


@pytest.mark.ray
def test_islands_stop_too():
    result, reports = stopped_from_this_thread(PLAIN, islands=2)
    assert result.status == "interrupted"
    assert_checked_and_improving(PLAIN, result, reports)


@pytest.mark.parametrize("steady", [None, 2])
def test_when_planning_again_each_report_is_the_whole_plan(steady):
    instance = pbs.read_instance("example-plant")
    earlier = pbs.solve(instance, "dispatch")
    result, reports = stopped_from_this_thread(instance, initial=earlier, freeze_until=12, steady=steady)
    assert result.status == "interrupted"
    assert_checked_and_improving(instance, result, reports)
    started = {batch for batch in earlier.schedule.batches if batch.start < 12}
    assert started and all(started <= set(report.schedule.batches) for report in reports)


def test_an_event_that_is_already_set_still_gives_a_schedule_and_a_valid_bound():
    stop = threading.Event()
    stop.set()
    result = pbs.solve(PLAIN, time_limit=FOR_EVER, stop=stop)
    assert result.status == "interrupted" and pbs.check(PLAIN, result).feasible
    assert 0 <= pbs.lower_bound(PLAIN, FOR_EVER, stop=stop) <= result.cost


@pytest.mark.parametrize("instance", [PLAIN, pbs.read_instance("example-plant")], ids=["slots", "shop"])
def test_watching_and_other_solves_do_not_change_the_result(instance, monkeypatch):
    monkeypatch.setattr("pbs.search.search._WATCH_SECONDS", 0)
    alone = pbs.solve(instance, iterations=1500)
    reports = [[], []]
    with ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(pbs.solve, instance, iterations=1500, on_best=seen.append) for seen in reports]
    for future, seen in zip(futures, reports, strict=True):
        assert future.result().schedule.batches == alone.schedule.batches
        assert len(seen) > 1
        assert_checked_and_improving(instance, future.result(), seen)


def test_an_error_in_a_callback_reaches_the_caller_and_ends_all_threads():
    def fail(result):
        raise KeyError("from the callback")

    with pytest.raises(KeyError, match="from the callback"):
        pbs.solve(PLAIN, time_limit=FOR_EVER, threads=2, on_best=fail)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("pbs_")]


@pytest.mark.parametrize("name", ["stop", "on_best", "progress"])
def test_an_argument_of_the_wrong_type_is_named(name):
    with pytest.raises(pbs.InputError, match=f"{name} must be"):
        pbs.solve(PLAIN, **{name: True})

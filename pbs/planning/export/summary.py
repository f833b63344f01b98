"""The summary of a solve: the facts that ``pbs solve`` prints as JSON, and the same as lines of text."""

import math
from pathlib import Path
from typing import Any

from pbs.algorithms.twd import DEFAULT_THRES, thres_for_full_batches
from pbs.core.problem import problem_of
from pbs.model.instance import Instance
from pbs.model.objective import PLAIN
from pbs.model.result import Result
from pbs.planning.figures import figures_of
from pbs.planning.rescheduling.replan import Replan
from pbs.planning.summary_lines import change_lines, describe_late_jobs, format_lines
from pbs.search.execution import Request, conclude, execute
from pbs.search.interruption import interruptible
from pbs.search.registry import DEFAULT, SHOP_DEFAULT, find, reference_for
from pbs.text import count_of, format_cost, short_list

# The summary compares the result with the dispatching rule. The planner is waiting for it, so the rule gets little
# time, and tries only one look-ahead value on an instance that is too large to try all 50 in that time.
_RULE_SECONDS = 1.0
_MAX_JOBS_FOR_ALL_LOOK_AHEADS = 4000

# The conditions under which a gap is put down to the lower bound, and not to the schedule.
_MIN_SECONDS_PER_JOB = 0.002  # with this, slots is within a few percent of the best known costs of all public sets
_WIDE_GAP = 0.05  # as a share of the cost
_FINAL_PHASE_START = 0.6  # as a share of the run time
_MAX_FINAL_GAIN = 0.1  # a search that closed less than this share of the gap in its final phase has converged

_LATE_JOBS_SHOWN = 4
_MACHINES_SHOWN = 8


def summary_facts(result: Result, replan: Replan | None) -> dict[str, Any]:
    """Return the facts about a result under their JSON keys. This runs the dispatching rule for comparison."""
    instance = result.schedule.instance
    names = ("cost", "algorithm", "seed", "runtime", "iterations", "status", "terms")
    facts = {name: getattr(result, name) for name in names}
    facts["threads"] = result.params["threads"] if find(result.algorithm).has_threads and result.params else 1
    if result.lower_bound is not None:
        facts["lower_bound"] = result.lower_bound
        facts["gap"] = result.gap
        facts["optimal"] = result.optimal
        facts["loose_bound"] = has_loose_bound(result)
    if replan is None:
        facts |= _dispatching_rule_facts(instance, 0.0)
    elif replan.rest is not None:
        facts |= _dispatching_rule_facts(replan.rest, replan.frozen_cost)
    if result.changes:
        facts["changes"] = result.changes.lists()
    figures = figures_of(result.schedule)
    return facts | {
        "begins": instance.show_time(figures.begins) if instance.clock else figures.begins,
        "ends": instance.show_time(figures.ends) if instance.clock else figures.ends,
        "jobs": len(instance),
        "batches": len(result.schedule.batches),
        "late_jobs": dict(figures.late),
        "batch_fill": figures.batch_fill,
        "machine_use": figures.machine_use,
    }


def _dispatching_rule_facts(instance: Instance, fixed_cost: float) -> dict[str, Any]:
    """Run the dispatching rule on the instance that the search solved, and return its name and its cost.

    There is no cost if the rule finds no feasible schedule, and no name either if it does not finish in time.
    """
    algorithm = reference_for(instance)
    params = {}
    adjustments = []
    thres = DEFAULT_THRES if instance.rules else thres_for_full_batches(problem_of(instance))
    if thres > DEFAULT_THRES:  # the default would leave batches half empty, which would exaggerate the gain
        params["thres"] = float(thres)
        adjustments.append(f"thres {thres}")
    if len(instance) * thres / DEFAULT_THRES > _MAX_JOBS_FOR_ALL_LOOK_AHEADS:
        params |= {"kappa_min": 1.0, "kappa_max": 1.0}
        adjustments.append("look-ahead 1")
    name = f"{algorithm} with {' and '.join(adjustments)}" if adjustments else algorithm

    request = Request(algorithm, 1, _RULE_SECONDS, None, params)
    search = request.new_search(instance)
    with interruptible(search):
        execute(search, request)
    if search.best is None:
        return {"rule": name} if search.in_time() else {}
    rule_result = conclude(search, request)
    if rule_result.status not in ("finished", "optimal"):
        return {}
    return {"rule": name, "rule_cost": rule_result.cost + fixed_cost}


def has_loose_bound(result: Result) -> bool:
    """Return whether a strong search has converged far above the bound. This suggests a weak bound, without proof."""
    gap = result.cost - (result.lower_bound or 0.0)
    is_strong = result.algorithm in (DEFAULT, SHOP_DEFAULT) or find(result.algorithm).brings_bound
    had_enough_time = result.runtime >= _MIN_SECONDS_PER_JOB * len(result.schedule.instance)
    if not (is_strong and had_enough_time and gap > _WIDE_GAP * result.cost):
        return False
    earlier_costs = [cost for seconds, cost in result.trace if seconds <= _FINAL_PHASE_START * result.runtime]
    return bool(earlier_costs) and earlier_costs[-1] - result.cost < _MAX_FINAL_GAIN * gap


def format_summary(facts: dict[str, Any], result: Result, written: list[Path]) -> str:
    """Return the summary as text. ``facts`` comes from ``summary_facts``, and ``written`` lists the output files."""
    lines = _cost_lines(result)
    if result.lower_bound is not None:
        lines["Lower bound"] = f"{format_cost(result.lower_bound)} ({_describe_gap(result, facts['loose_bound'])})"
    if "rule" in facts:
        lines["Gain"] = _describe_gain(result.cost, facts["rule"], facts.get("rule_cost"))
    lines["Period"] = _describe_period(facts, result)
    lines["Late jobs"] = describe_late_jobs(result.schedule.instance, facts["late_jobs"], _LATE_JOBS_SHOWN)
    if result.changes:
        lines |= change_lines(result.changes)
    batches = "1 batch" if facts["batches"] == 1 else f"{facts['batches']:,} batches"
    lines["Batch fill"] = f"{facts['batch_fill']:.0%} on average, in {batches}"
    machine_use = (f"{name}: {share:.0%}" for name, share in facts["machine_use"].items())
    lines["Machine use"] = short_list(machine_use, _MACHINES_SHOWN)
    lines["Search"] = _describe_search(result, facts["threads"])
    if written:
        lines["Written"] = ", ".join(map(str, written))
    return format_lines(lines)


def _cost_lines(result: Result) -> dict[str, str]:
    """Return the line with the cost, and one with its terms unless the objective is plain weighted tardiness."""
    objective = result.schedule.instance.objective
    unit = result.schedule.instance.time_unit
    if objective == PLAIN:
        measure = f"weighted tardiness in {unit}" if unit else "weighted tardiness"
        return {"Cost": f"{format_cost(result.cost)} ({measure}; checked)"}
    remark = f"times in {unit}; checked" if unit else "checked"
    terms = (f"{objective[term]:.12g} × {term} {format_cost(value)}" for term, value in result.terms.items())
    return {"Cost": f"{format_cost(result.cost)} ({remark})", "Terms": " + ".join(terms)}


def _describe_gap(result: Result, is_bound_loose: bool) -> str:
    gap = "the schedule is optimal" if result.optimal else f"gap {result.gap:.2%}"
    if is_bound_loose:
        return f"{gap}; the search has converged, so most of the gap is probably due to a weak bound"
    return gap


def _describe_gain(cost: float, rule: str, rule_cost: float | None) -> str:
    if rule_cost is None:
        return f"the dispatching rule ({rule}) finds no feasible schedule"
    gain = f"{1 - cost / rule_cost:.1%}" if rule_cost else "none"
    return f"{gain} over the dispatching rule ({rule}), whose schedule costs {format_cost(rule_cost)}"


def _describe_period(facts: dict[str, Any], result: Result) -> str:
    schedule = result.schedule
    show = schedule.instance.show_time
    if schedule.instance.clock:
        period = f"from {facts['begins']} to {facts['ends']}"
    elif schedule.instance.source.has_times_of_day:
        period = f"from {show(facts['begins'])} to {show(facts['ends'])}"
    else:
        period = f"from {facts['begins']:.12g} to {facts['ends']:.12g}"
    if schedule.frozen_until > -math.inf:
        period += f", frozen until {show(schedule.frozen_until)}"
    return period


def _describe_search(result: Result, threads: int) -> str:
    algorithm = f"{result.algorithm} on {threads} threads" if threads > 1 else result.algorithm
    iterations = count_of(result.iterations, "iteration")
    return f"{algorithm}, seed {result.seed}, {result.runtime:.2f} s, {iterations} ({result.status})"

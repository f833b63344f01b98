"""What a planner is told about a result: as facts for a program, and as lines to read."""

import math
from pathlib import Path
from typing import Any

from pbs.algorithms.twd import THRES, filling_thres
from pbs.core.problem import problem_of
from pbs.model.instance import Instance
from pbs.model.objective import PLAIN
from pbs.model.result import Result
from pbs.planning.figures import figures_of
from pbs.planning.rescheduling.replan import Replan
from pbs.planning.summary_lines import as_lines, change_lines, describe_late
from pbs.search.execution import Request, conclude, execute
from pbs.search.interruption import interruptible
from pbs.search.registry import DEFAULT, find, reference_for
from pbs.text import amount, some

# The planner is waiting for the summary, so the rule gets a second, and one look-ahead where 50 would not fit into it.
_RULE_SECONDS = 1.0
_MAX_JOBS_FOR_ALL_LOOK_AHEADS = 4000

# With this much time, slots is within a few percent of the best known costs of all public sets.
_SETTLING_SECONDS_A_JOB, _WIDE_GAP = 0.002, 0.05
_LAST_STRETCH_FROM, _SETTLED_GAIN = 0.6, 0.1  # of the run time; and of the gap, since then


def _rule_facts(instance: Instance, frozen_cost: float) -> dict[str, Any]:
    """The name and the cost of the dispatching rule on the same terms; nothing if it does not finish in time."""
    algorithm = reference_for(instance)
    changes, params = [], {}
    thres = THRES if instance.rules else filling_thres(problem_of(instance))
    if thres > THRES:  # a gain over half-empty batches would flatter
        changes, params = [f"thres {thres}"], {"thres": float(thres)}
    if len(instance) * thres / THRES > _MAX_JOBS_FOR_ALL_LOOK_AHEADS:
        changes.append("look-ahead 1")
        params |= {"kappa_min": 1.0, "kappa_max": 1.0}
    name = f"{algorithm} with {' and '.join(changes)}" if changes else algorithm
    request = Request(algorithm, 1, _RULE_SECONDS, None, params)
    search = request.new_search(instance)
    with interruptible(search):
        execute(search, request)
    if search.best is None:
        return {"rule": name} if search.in_time() else {}  # it found no feasible schedule
    rule = conclude(search, request)
    if rule.status not in ("finished", "optimal"):
        return {}
    return {"rule": name, "rule_cost": rule.cost + frozen_cost}


def has_loose_bound(result: Result) -> bool:
    """Whether a strong search has stopped gaining, far from the bound. It is a sign, and no proof."""
    gap = result.cost - (result.lower_bound or 0.0)
    is_strong = result.algorithm == DEFAULT or find(result.algorithm).brings_bound
    had_time = result.runtime >= _SETTLING_SECONDS_A_JOB * len(result.schedule.instance)
    if not (is_strong and had_time and gap > _WIDE_GAP * result.cost):
        return False
    earlier = [cost for seconds, cost in result.trace if seconds <= _LAST_STRETCH_FROM * result.runtime]
    return bool(earlier) and earlier[-1] - result.cost < _SETTLED_GAIN * gap


def facts_of(result: Result, replan: Replan | None) -> dict[str, Any]:
    facts = {name: getattr(result, name) for name in ("cost", "algorithm", "seed", "runtime", "iterations", "status")}
    facts["terms"] = result.terms
    facts["threads"] = result.params["threads"] if find(result.algorithm).has_threads and result.params else 1
    if result.lower_bound is not None:
        facts |= {"lower_bound": result.lower_bound, "gap": result.gap, "optimal": result.optimal}
        facts["loose_bound"] = has_loose_bound(result)
    if replan is None:
        facts |= _rule_facts(result.schedule.instance, 0.0)
    elif replan.rest is not None:
        facts |= _rule_facts(replan.rest, replan.frozen_cost)
    figures = figures_of(result.schedule)
    instance = result.schedule.instance
    if result.changes:
        facts["changes"] = result.changes.lists()
    return facts | {
        "begins": instance.show_time(figures.begins) if instance.clock else figures.begins,
        "ends": instance.show_time(figures.ends) if instance.clock else figures.ends,
        "jobs": len(instance),
        "batches": len(result.schedule.batches),
        "late_jobs": dict(figures.late),
        "batch_fill": figures.batch_fill,
        "machine_use": figures.machine_use,
    }


def describe(facts: dict[str, Any], result: Result, written: list[Path]) -> str:
    instance = result.schedule.instance
    unit, objective = f" {instance.time_unit or ''}".rstrip(), instance.objective
    lines = {"Cost": f"{amount(result.cost)} (weighted tardiness{f' in{unit}' if unit else ''}; checked)"}
    if objective != PLAIN:
        lines["Cost"] = f"{amount(result.cost)} ({f'times in{unit}; ' if unit else ''}checked)"
        lines["Terms"] = " + ".join(
            f"{objective[term]:.12g} × {term} {amount(value)}" for term, value in result.terms.items()
        )
    if result.lower_bound is not None:
        gap = "the schedule is optimal" if result.optimal else f"gap {result.gap:.2%}"
        doubt = ". The search has settled, so the gap is probably mostly in the bound" if facts["loose_bound"] else ""
        lines["Lower bound"] = f"{amount(result.lower_bound)}: {gap}{doubt}"
    if "rule_cost" in facts:
        gain = 1 - result.cost / facts["rule_cost"] if facts["rule_cost"] else None
        against = f"the dispatching rule ({facts['rule']}: {amount(facts['rule_cost'])})"
        lines["Gain"] = f"none over {against}" if gain is None else f"{gain:.1%} over {against}"
    elif "rule" in facts:
        lines["Gain"] = f"the dispatching rule ({facts['rule']}) finds no feasible schedule"
    begins, ends = (facts[key] if isinstance(facts[key], str) else f"{facts[key]:.12g}" for key in ("begins", "ends"))
    lines["Begins"] = f"{begins}, and ends {ends}"
    if result.schedule.frozen_until > -math.inf:
        lines["Begins"] += f"; frozen until {instance.show_time(result.schedule.frozen_until)}"
    lines["Late jobs"] = describe_late(instance, facts["late_jobs"], 4)
    lines |= change_lines(result.changes) if result.changes else {}
    lines["Batch fill"] = f"{facts['batch_fill']:.0%} in {facts['batches']:,} batches"
    lines["Machine use"] = some((f"{name}: {share:.0%}" for name, share in facts["machine_use"].items()), 8)
    threads = f" on {facts['threads']} threads" if facts["threads"] > 1 else ""
    run = f"{result.algorithm}{threads}, seed {result.seed}, {result.runtime:.2f} s, {result.iterations:,} iterations"
    lines["Search"] = f"{run} ({result.status})"
    if written:
        lines["Written"] = ", ".join(map(str, written))
    return as_lines(lines)

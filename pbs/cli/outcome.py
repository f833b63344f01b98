"""What ``solve`` prints."""

from pathlib import Path
from typing import Any

from pbs import api
from pbs.algorithms.execution import Request
from pbs.algorithms.replanning import Replan
from pbs.errors import some
from pbs.model.result import Result
from pbs.report.figures import figures_of
from pbs.report.render import printable

_FULL_REFERENCE_JOBS, _REFERENCE_SECONDS = 4000, 1.0


def _rule_cost(result: Result, replan: Replan | None) -> tuple[float | None, str]:
    """The cost of the dispatching rule on the same terms, if that is quick to find, and its name."""
    instance = replan.rest if replan else result.schedule.instance
    if instance is None:
        return None, ""
    whole = len(instance) <= _FULL_REFERENCE_JOBS
    params = {} if whole else {"kappa_min": 1.0, "kappa_max": 1.0}
    rule = api.run(instance, Request("twd", 1, _REFERENCE_SECONDS, None, params))
    cost = rule.cost + (replan.frozen_cost if replan else 0.0)
    return cost if rule.status in ("finished", "optimal") else None, "twd" if whole else "twd with look-ahead 1"


def facts_of(result: Result, replan: Replan | None) -> dict[str, Any]:
    figures, (rule_cost, rule) = figures_of(result.schedule), _rule_cost(result, replan)
    facts = {name: getattr(result, name) for name in ("cost", "algorithm", "seed", "runtime", "iterations", "status")}
    if result.lower_bound is not None:
        facts |= {"lower_bound": result.lower_bound, "gap": result.gap, "optimal": result.optimal}
    if rule_cost is not None:
        facts |= {"rule": rule, "rule_cost": rule_cost}
    facts |= {"jobs": len(result.schedule.instance), "batches": len(result.schedule.batches)}
    return facts | {
        "late_jobs": dict(figures.late),
        "batch_fill": figures.batch_fill,
        "machine_use": figures.machine_use,
    }


def amount(value: float) -> str:
    return f"{value:,.2f}" if value >= 1 or value == 0 else f"{value:.4g}"


def describe(facts: dict[str, Any], result: Result, written: list[Path]) -> str:
    unit = f" {result.schedule.instance.time_unit or ''}".rstrip()
    lines = {"Cost": f"{amount(result.cost)} (weighted tardiness{f' in{unit}' if unit else ''}; checked)"}
    if result.lower_bound is not None:
        gap = "the schedule is optimal" if result.optimal else f"gap {result.gap:.2%}"
        lines["Lower bound"] = f"{amount(result.lower_bound)}: {gap}"
    if "rule_cost" in facts:
        gain = 1 - result.cost / facts["rule_cost"] if facts["rule_cost"] else None
        against = f"the dispatching rule ({facts['rule']}: {amount(facts['rule_cost'])})"
        lines["Gain"] = f"none over {against}" if gain is None else f"{gain:.1%} over {against}"
    late = [f"{name} by {tardiness:.4g}{unit}" for name, tardiness in facts["late_jobs"].items()]
    lines["Late jobs"] = f"{len(late):,} of {facts['jobs']:,}" + (f": {some(late, 4)}" if late else "")
    lines["Batch fill"] = f"{facts['batch_fill']:.0%} in {facts['batches']:,} batches"
    lines["Machine use"] = some((f"{name}: {share:.0%}" for name, share in facts["machine_use"].items()), 8)
    run = f"{result.algorithm}, seed {result.seed}, {result.runtime:.2f} s, {result.iterations:,} iterations"
    lines["Search"] = f"{run} ({result.status})"
    if written:
        lines["Written"] = ", ".join(map(str, written))
    return "\n".join(f"{label:<12} {printable(text)}" for label, text in lines.items())

import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags

if TYPE_CHECKING:
    from pbs.formats.options import ReadOptions


@flags.reads_instances
def command(
    options: "ReadOptions",
    source: flags.InstanceFile,
    schedule: Annotated[Path, typer.Argument(help="A table with the columns job, machine, and start or batch.")],
    freeze_until: flags.FreezeUntil = None,
    as_json: flags.Json = False,
) -> None:
    """Cost a schedule, and name every rule that it breaks.

    \b
    Example:
      pbs check lots.xlsx plan.xlsx --machines 3 --capacity 4
    """
    from pbs.model.checker import check
    from pbs.model.objective import PLAIN
    from pbs.text import printable

    instance = flags.read_aloud(source, options)
    plan, until = flags.read_earlier(instance, schedule, freeze_until, options)
    assert plan
    verdict = check(instance, plan if until is None else dataclasses.replace(plan, frozen_until=until))
    if as_json:
        print(json.dumps({name: getattr(verdict, name) for name in ("feasible", "cost", "violations", "terms")}))
    elif verdict.feasible:
        terms = ", ".join(f"{term} {value:.12g}" for term, value in verdict.terms.items())
        print(f"Feasible. Cost {verdict.cost:.12g}" + ("" if instance.objective == PLAIN else f" ({terms})"))
    else:
        print(f"Infeasible. Cost as it stands {verdict.cost:.12g}", *map(printable, verdict.violations), sep="\n- ")
    raise typer.Exit(0 if verdict.feasible else 1)

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags
from pbs.errors import warnings_so_far

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions


@flags.reads_instances
def command(
    options: "ReadOptions",
    source: flags.InstanceFile,
    schedule: Annotated[Path, typer.Argument(help="A table with the columns job, machine, and start or batch.")],
    out: Annotated[
        Path | None, flags.flag("--out", "SCHEDULE", "Write it timed afresh, if it is then feasible.")
    ] = None,
    gantt: flags.Gantt = None,
    freeze_until: flags.FreezeUntil = None,
    as_json: flags.Json = False,
) -> None:
    """Cost a schedule, and name every rule that it breaks.

    It may have been edited by hand. The exit status is 0 if it is feasible, or if --out has written a feasible one.

    \b
    Examples:
      pbs check lots.xlsx plan.xlsx --machines 3 --capacity 4
      pbs check lots.xlsx edited.xlsx --machines 3 --capacity 4 --out plan.2.xlsx --gantt plan.html
    """
    from pbs.planning.editing.review import Review

    flags.require_outputs(out, gantt, [*flags.input_files(source, options), schedule])
    instance = flags.read_aloud(source, options)
    plan, until = flags.read_earlier(instance, schedule, freeze_until, options)
    assert plan
    review = Review(plan, until, wants_fresh_times=out is not None)
    if review.feasible_plan:
        written = flags.write_outputs(review.feasible_plan, out, gantt)
    else:  # an infeasible plan is never written as a schedule, but its chart shows what is wrong
        written = flags.write_outputs(review.plan, None, gantt)
    if as_json:
        print(json.dumps(review.facts() | {"written": list(map(str, written)), "warnings": warnings_so_far()}))
    else:
        print(review.describe())
        if written:
            print(f"Written      {', '.join(map(str, written))}")
        if review.feasible_plan and not (review.verdict.feasible or out):
            print("--out writes the plan with these times.")
    if out and out not in written:
        print(f"Not written, since the plan is infeasible: {out}", file=sys.stderr)
    raise typer.Exit(0 if review.verdict.feasible or out in written else 1)

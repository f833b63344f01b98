"""``pbs check``: check a schedule, and recalculate its start times."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags
from pbs.cli.read_flags import reads_one_instance

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions


@reads_one_instance
def command(
    options: "ReadOptions",
    source: flags.InstanceFile,
    schedule: Annotated[
        Path, typer.Argument(help="The schedule to check: a table with the columns job, machine, and start or batch.")
    ],
    out: Annotated[
        Path | None,
        flags.flag(
            "--out", "SCHEDULE", "Write the schedule with its start times recalculated, if it is then feasible."
        ),
    ] = None,
    gantt: Annotated[
        Path | None,
        flags.flag(
            "--gantt",
            "FILE",
            "Draw a Gantt chart in this .html, .svg or .png file. A plan that is infeasible even with its start times "
            "recalculated is drawn as written, with its violations marked.",
        ),
    ] = None,
    freeze_until: flags.FreezeUntil = None,
    as_json: flags.Json = False,
) -> None:
    """Compute the cost of a schedule, and list every constraint that it violates.

    The schedule may have been edited by hand. If it is infeasible, it is checked again with its start times
    recalculated. The exit status is 0 if the schedule is feasible, or if --out has written a feasible one.

    \b
    Examples:
      pbs check lots.xlsx plan.xlsx --machines 3 --capacity 4
      pbs check lots.xlsx edited.xlsx --machines 3 --capacity 4 --out plan.2.xlsx --gantt plan.html
    """
    from pbs.planning.editing.review import Review
    from pbs.planning.summary_lines import format_lines

    flags.require_writable_outputs(out, gantt, [*flags.input_files(source, options), schedule])
    instance = flags.read_and_log_instance(source, options)
    plan, frozen_until = flags.read_schedule_and_freeze_time(instance, schedule, freeze_until, options)
    assert plan
    review = Review(plan, frozen_until, always_retime=out is not None)
    if review.feasible_plan:
        outputs = flags.write_outputs(review.feasible_plan, out, gantt)
    else:  # an infeasible plan is never written as a schedule, but its chart shows what is wrong
        outputs = flags.write_outputs(review.plan, None, gantt)
    written = outputs.paths
    if as_json:
        facts = review.facts() | {"written": list(map(str, written))} | flags.closing_facts(options)
        print(json.dumps(facts))
    else:
        print(review.describe())
        if written:
            print(format_lines({"Written": ", ".join(map(str, written))}))
        if review.feasible_plan and not review.verdict.feasible and not out:
            print("Use --out to write the plan with the recalculated times.")
    outputs.raise_failures()
    if out and out not in written:
        print(f"Not written, since the plan is infeasible: {out}", file=sys.stderr)
    has_succeeded = review.verdict.feasible or out in written
    raise typer.Exit(0 if has_succeeded else 1)

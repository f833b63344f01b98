"""``pbs bound``: compute a lower bound on the cost."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli import flags
from pbs.cli.read_flags import reads_one_instance

if TYPE_CHECKING:
    from pbs.formats.read_options import ReadOptions

_WIDE_GAP = 0.3  # From this gap on, the output says that the bound may be weak.
_DEFAULT_SECONDS = 5.0


@reads_one_instance
def command(
    options: "ReadOptions",
    source: flags.InstanceFile,
    time_limit: Annotated[
        float | None,
        flags.flag("--time-limit", "SECONDS", f"Stop after this many seconds. Default: {_DEFAULT_SECONDS:g}."),
    ] = None,
    initial: flags.Initial = None,
    freeze_until: flags.FreezeUntil = None,
    as_json: flags.Json = False,
) -> None:
    """Compute a lower bound on the cost of any schedule.

    \b
    Example:
      pbs bound example --machines 3 --capacity 4
    """
    instance = flags.read_and_log_instance(source, options)
    earlier_plan, frozen_until = flags.read_schedule_and_freeze_time(instance, initial, freeze_until, options)

    from pbs.api.observer import Observer
    from pbs.api.solve_arguments import prepare_bound
    from pbs.cli.progress import search_progress
    from pbs.text import format_cost

    if time_limit is None:
        time_limit = _DEFAULT_SECONDS
    prepared = prepare_bound(instance, time_limit, earlier_plan, frozen_until)
    with search_progress(time_limit) as progress:
        result = prepared.run(Observer(progress=progress))
    if as_json:
        names = ("lower_bound", "cost", "gap", "optimal", "algorithm", "seed", "runtime", "iterations", "status")
        facts = {name: getattr(result, name) for name in names}
        facts |= flags.closing_facts(options)
        print(json.dumps(facts))
    else:
        gap = "optimal" if result.optimal else f"gap {result.gap:.2%}"
        print(f"Lower bound  {format_cost(result.lower_bound or 0.0)}, computed in {result.runtime:.2f} s")
        print(f"Cost         {format_cost(result.cost)} for the best schedule of a short search ({gap})")
        if (result.gap or 0.0) > _WIDE_GAP:
            print("Much of so wide a gap is probably due to a weak bound. A longer --time-limit may raise it.")
    if result.status == "interrupted":
        raise typer.Exit(flags.INTERRUPTED_STATUS)

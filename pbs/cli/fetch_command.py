"""``pbs fetch``: download a suite of benchmark instances."""

from typing import Annotated

import typer

from pbs.cli.flags import flag
from pbs.errors import unknown_name_error

_CHIANG_AUTHORS = "Chiang, Cheng and Fu (2010), via Medeiros (2023)"
_OVEN_AUTHORS = "Lackner, Mrkvicka, Musliu, Walkiewicz and Winter (2023), with costs by Da Ros et al. (2024)"


def command(
    suite: Annotated[str, typer.Argument(help="The suite to download: chiang, small or osp.")],
    source: Annotated[
        str | None, flag("--from", "SOURCE", "Take the files from this zip archive, folder or URL instead.")
    ] = None,
) -> None:
    """Download benchmark instances into your cache.

    \b
    Example:
      pbs fetch chiang
    """
    from pbs.suites.fetch import SUITE_NAMES, fetch, suite_folder

    if suite not in SUITE_NAMES:
        raise unknown_name_error("suite", suite, SUITE_NAMES)
    count, has_published_costs = fetch(suite, source)
    contents = "instances and their published costs" if has_published_costs else "instances"
    authors = _OVEN_AUTHORS if suite == "osp" else _CHIANG_AUTHORS
    print(f"{count:,} {contents} are in {suite_folder(suite)}")
    print(f"Use them with --instances {suite}. They are the work of {authors}.")

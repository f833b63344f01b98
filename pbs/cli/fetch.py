from typing import Annotated

import typer

from pbs.cli.flags import flag
from pbs.errors import unknown


def command(
    suite: Annotated[str, typer.Argument(help="chiang or small.")],
    source: Annotated[
        str | None, flag("--from", "SOURCE", "A zip archive, folder or URL that holds the files.")
    ] = None,
) -> None:
    """Download benchmark instances into your cache.

    \b
    Example:
      pbs fetch chiang
    """
    from pbs.suites.fetch import SUITES, fetch, suite_folder

    if suite not in SUITES:
        raise unknown("suite", suite, SUITES)
    count, has_results = fetch(suite, source)
    print(f"{count:,} instances{' and their published costs' * has_results} are in {suite_folder(suite)}")
    print(f"Use them with --instances {suite}. They are the work of Chiang, Cheng and Fu (2010), via Medeiros (2023).")

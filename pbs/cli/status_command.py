"""``pbs status``: show the progress of sweeps."""

import json

from pbs.cli import flags


def command(locations: flags.StoreFolders = None, as_json: flags.Json = False) -> None:
    """Show how many runs are done, failed and left, and estimate the time left.

    \b
    Examples:
      pbs status
      pbs status results/shard-*
    """
    from pbs.report.status import read_status
    from pbs.store.store import DEFAULT_STORE
    from pbs.store.stores import Stores

    status = read_status(Stores.at(locations or [DEFAULT_STORE]))
    if as_json:
        print(json.dumps(status.to_json()))
    else:
        print(str(status).rstrip("\n"))

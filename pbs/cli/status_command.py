import json

from pbs.cli import flags


def command(locations: flags.StoreFolders = None, as_json: flags.Json = False) -> None:
    """Say which runs are done, failed and left, and how long the rest may take.

    \b
    Examples:
      pbs status
      pbs status results/shard-*
    """
    from pbs.report.status import status_of
    from pbs.store.store import DEFAULT_STORE
    from pbs.store.stores import Stores

    status = status_of(Stores.at(locations or [DEFAULT_STORE]))
    print(json.dumps(status.facts()) if as_json else str(status).rstrip("\n"))

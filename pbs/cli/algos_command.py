import dataclasses
from typing import Annotated

import typer

from pbs.errors import InputError


def command(name: Annotated[str | None, typer.Argument(help="Show this algorithm's parameters.")] = None) -> None:
    """List the algorithms, or the parameters of one.

    \b
    Example:
      pbs algos pils
    """
    from pbs.search import registry
    from pbs.search.parameters import show_value

    if name is None:
        for listed in registry.names():
            try:
                print(f"{listed:<7} {registry.find(listed).summary}")
            except InputError as error:
                print(f"{listed:<7} {str(error).splitlines()[0]}")
        print("\npbs algos NAME shows an algorithm's parameters.")
        return
    registry.require_listed(name)
    algorithm = registry.find(name)
    print(f"{name}: {algorithm.summary}\n{algorithm.run.__doc__ or ''}\n")
    for entry in dataclasses.fields(algorithm.params):
        print(f"{entry.name}={show_value(entry.default)}\n    {entry.metadata.get('help', '')}")
        if choices := entry.metadata.get("choices"):
            print(f"    {'all, or some (a+b)' if isinstance(entry.default, tuple) else 'one'} of: {', '.join(choices)}")
        if tune := entry.metadata.get("tune"):
            print(f"    pbs calibrate tries {tune[0]:g} to {tune[1]:g}")

"""``pbs algos``: list the algorithms, or the parameters of one."""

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
    if name is None:
        _print_algorithms()
    else:
        _print_parameters(name)


def _print_algorithms() -> None:
    """Print each algorithm's summary, or the reason why it cannot be loaded."""
    from pbs.search import registry

    names = registry.names()
    width = max(map(len, names))
    for name in names:
        try:
            summary = registry.find(name).summary
        except InputError as error:
            summary = str(error).splitlines()[0]
        print(f"{name:<{width}}  {summary}")
    print("\npbs algos NAME shows an algorithm's parameters.")


def _print_parameters(name: str) -> None:
    """Print the algorithm's description, then each parameter as NAME=DEFAULT with indented lines of help.

    tests/release/surface.py parses this layout, including the words " of: " before the choices.
    """
    from pbs.search import registry
    from pbs.search.parameters import format_value

    registry.require_listed(name)
    algorithm = registry.find(name)
    print(f"{name}: {algorithm.summary}")
    print(algorithm.run.__doc__ or "")
    print()
    for parameter in dataclasses.fields(algorithm.params):
        print(f"{parameter.name}={format_value(parameter.default)}")
        print(f"    {parameter.metadata.get('help', '')}")
        if choices := parameter.metadata.get("choices"):
            how_many = "all, or some (a+b)" if isinstance(parameter.default, tuple) else "one"
            print(f"    {how_many} of: {', '.join(choices)}")
        if tuning_range := parameter.metadata.get("tune"):
            print(f"    pbs calibrate tries {tuning_range[0]:g} to {tuning_range[1]:g}")

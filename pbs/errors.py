"""The errors that users see, and helpers for wording them."""

import logging
from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec

_NAMES_SHOWN = 40


class InputError(ValueError):
    """Bad input or usage. The message names the cause."""


class InfeasibleError(RuntimeError):
    """A schedule failed the checker."""


class RunError(RuntimeError):
    """Work could not be finished, through no fault of the input: a solver or a worker died, or the disk is full."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among ``known``, suggesting the nearest."""
    choices = list(known)
    nearest = get_close_matches(str(name), choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    more = ", ..." if len(choices) > _NAMES_SHOWN else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Known: {', '.join(choices[:_NAMES_SHOWN]) or 'none'}{more}")


def warn(message: str) -> None:
    """For a guess about the input, or a part of it that is not used."""
    logging.getLogger("pbs").warning("Warning: %s", message)


def require_extra(extra: str, *modules: str) -> None:
    """Fail with the install command unless the optional ``modules`` are there."""
    for module in modules:
        if find_spec(module) is None:
            raise InputError(f'this needs {module}: run pip install ".[{extra}]" in the pbs checkout')

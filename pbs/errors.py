"""The errors that users see, and helpers for wording them."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from importlib.util import find_spec

from pbs.arguments import argument

_NAMES_SHOWN = 40
_listeners: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("listeners", default=())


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
    if any(strict for _, strict in _listeners.get()):
        raise InputError(f"{message} (a warning, which {argument('strict', True)} makes an error)")
    for found, _ in _listeners.get():
        found.append(message)
    logging.getLogger("pbs").warning("Warning: %s", message.replace("\n", " "))


def note(message: str) -> None:
    """For a reading that is beyond doubt, but that the user may not expect."""
    logging.getLogger("pbs").info("Note: %s", message)


def warnings_so_far() -> list[str]:
    """Of the outermost ``heeding_warnings``."""
    return next((list(found) for found, _ in _listeners.get()), [])


@contextmanager
def heeding_warnings(strict: bool = False) -> Iterator[list[str]]:
    """Gives the list of the warnings so far. If ``strict``, the first is an error."""
    found: list[str] = []
    token = _listeners.set((*_listeners.get(), (found, strict)))
    try:
        yield found
    finally:
        _listeners.reset(token)


def require_extra(extra: str, *modules: str) -> None:
    """Fail with the install command unless the optional ``modules`` are there."""
    for module in modules:
        if find_spec(module) is None:
            raise InputError(f'this needs {module}, of the extra {extra}: run pip install "{_requirement(module)}"')


def _requirement(module: str) -> str:
    """With the versions that pbs declares. The package itself is named, since that works wherever pbs came from."""
    from importlib.metadata import PackageNotFoundError, requires

    try:
        declared = requires("parallel-batch-scheduling") or []
    except PackageNotFoundError:
        declared = []
    return next((line.partition(";")[0].strip() for line in declared if line.startswith(f"{module}>")), module)

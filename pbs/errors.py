"""The errors, warnings and notes that users see."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from importlib.util import find_spec

from pbs.arguments import argument

_MAX_NAMES_SHOWN = 40  # An error lists at most this many of the valid names.
_MIN_SIMILARITY = 0.5  # A valid name is suggested if difflib rates it at least this close to the wrong one.

# There is one collector for each open ``collect_warnings`` block, outermost first.
# It holds the block's warnings, and whether the block is strict.
_collectors: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("collectors", default=())


class InputError(ValueError):
    """The input or the usage is wrong. The message names the cause."""


class InfeasibleError(RuntimeError):
    """A schedule failed the checker."""


class RunError(RuntimeError):
    """Work could not be finished, through no fault of the input: a solver or a worker died, or the disk is full."""


def unknown_name_error(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Return the error for a name that is not among ``known``. It suggests the closest name, and lists the others."""
    choices = list(known)
    closest = get_close_matches(str(name), choices, n=1, cutoff=_MIN_SIMILARITY)
    hint = f" Did you mean {closest[0]!r}?" if closest else ""
    listed = ", ".join(choices[:_MAX_NAMES_SHOWN]) or "none"
    if len(choices) > _MAX_NAMES_SHOWN:
        listed += ", ..."
    return InputError(f"unknown {kind} {name!r}.{hint} Known: {listed}")


def warn(message: str) -> None:
    """Warn that pbs had to guess what the input means, or that it does not use a part of the input.

    The warning is logged and collected. Inside a strict ``collect_warnings`` block, it is raised as an error instead.
    """
    collectors = _collectors.get()
    if any(strict for _, strict in collectors):
        raise InputError(f"{message} (a warning, which {argument('strict', True)} makes an error)")
    for warnings, _ in collectors:
        warnings.append(message)
    logging.getLogger("pbs").warning("Warning: %s", message.replace("\n", " "))


def note(message: str) -> None:
    """Log an interpretation of the input that is certain, but that the user may not expect."""
    logging.getLogger("pbs").info("Note: %s", message)


def warnings_so_far() -> list[str]:
    """Return a copy of the warnings that the outermost ``collect_warnings`` block has collected."""
    collectors = _collectors.get()
    if not collectors:
        return []
    warnings, _ = collectors[0]
    return list(warnings)


@contextmanager
def collect_warnings(strict: bool = False) -> Iterator[list[str]]:
    """Collect the warnings of a block in the list that is yielded. If ``strict``, the first warning is an error."""
    warnings: list[str] = []
    token = _collectors.set((*_collectors.get(), (warnings, strict)))
    try:
        yield warnings
    finally:
        _collectors.reset(token)


def require_extra(extra: str, *modules: str) -> None:
    """Raise an error that gives the install command, unless the optional ``modules`` are installed."""
    for module in modules:
        if find_spec(module) is None:
            raise InputError(f'this needs {module}, of the extra {extra}: run pip install "{_requirement(module)}"')


def _requirement(module: str) -> str:
    """Return the pip requirement for a module, with the versions that pbs declares.

    It names the package and not the extra of pbs, because that works wherever pbs was installed from.
    """
    from importlib.metadata import PackageNotFoundError, requires

    try:
        declared = requires("parallel-batch-scheduling") or []
    except PackageNotFoundError:
        declared = []
    for line in declared:
        if line.startswith(f"{module}>"):
            return line.partition(";")[0].strip()
    return module

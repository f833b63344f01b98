"""The errors, warnings and notes that users see."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from importlib.util import find_spec
from typing import ParamSpec, TypeVar

from pbs.arguments import argument

_MAX_NAMES_SHOWN = 40  # An error lists at most this many of the valid names.
_MIN_SIMILARITY = 0.5  # A valid name is suggested if difflib rates it at least this close to the wrong one.
_MAX_PROBLEMS_SHOWN = 100  # An error lists at most this many problems.

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Error = TypeVar("_Error", bound="InputError")

# There is one collector for each open ``collect_warnings`` block, outermost first.
# It holds the block's warnings, and whether the block is strict.
_collectors: ContextVar[tuple[tuple[list[str], bool], ...]] = ContextVar("collectors", default=())

# The strict warnings that the outermost open ``collect_problems`` block will raise, or None outside such a block.
_strict_warnings: ContextVar[list[str] | None] = ContextVar("strict_warnings", default=None)


class InputError(ValueError):
    """The input or the usage is wrong. The message names the cause."""

    _problems: tuple[str, ...] = ()  # The separate messages, if the error lists several.


class InfeasibleError(RuntimeError):
    """A schedule failed the checker."""

    _lower_bound: float | None = None  # A search that found no feasible schedule may still have proved a bound.


class RunError(RuntimeError):
    """Work could not be finished, through no fault of the input: a solver or a worker died, or the disk is full."""


def listing_error(error_type: type[_Error], messages: Sequence[str]) -> _Error:
    """Return an error that lists one or more problems."""
    if len(messages) == 1:
        return error_type(messages[0])
    lines = [f"the input has {len(messages):,} problems:"]
    lines += ["- " + message.replace("\n", "\n  ") for message in messages[:_MAX_PROBLEMS_SHOWN]]
    if len(messages) > _MAX_PROBLEMS_SHOWN:
        lines.append(f"- and {len(messages) - _MAX_PROBLEMS_SHOWN:,} more")
    error = error_type("\n".join(lines))
    error._problems = tuple(messages)
    return error


class Problems:
    """The problems found so far in a ``collect_problems`` block. It is true if there are any."""

    def __init__(self) -> None:
        self._messages: dict[str, None] = {}  # A problem that is found twice is listed once.

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, problem: str | InputError) -> None:
        """Record a problem, or each of the problems that an error lists."""
        listed = problem._problems if isinstance(problem, InputError) else ()
        self._messages.update(dict.fromkeys(listed or [str(problem)]))

    @contextmanager
    def checking(self) -> Iterator[None]:
        """Record an ``InputError`` that ends the block, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.add(error)

    def attempt(
        self, step: Callable[_Arguments, _Result], *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Result | None:
        """Return the result of ``step``. If it raises an ``InputError``, record that and return None."""
        try:
            return step(*args, **kwargs)
        except InputError as error:
            self.add(error)
            return None

    def raise_if_any(self) -> None:
        """Raise the problems found so far. Call it before a step that needs the earlier steps to have succeeded."""
        if self._messages:
            raise listing_error(InputError, list(self._messages)) from None


@contextmanager
def collect_problems() -> Iterator[Problems]:
    """Collect the problems of a block, and raise them as one ``InputError`` at its end.

    A single problem keeps its message. An ``InputError`` that leaves the block joins the list, so blocks can be nested.
    Strict warnings do not stop the reading: they join the list of the outermost block.
    """
    problems = Problems()
    strict_warnings: list[str] = []
    is_outermost = _strict_warnings.get() is None
    token = _strict_warnings.set(strict_warnings) if is_outermost else None
    try:
        yield problems
    except InputError as error:
        if not problems and not strict_warnings:
            raise
        problems.add(error)
    finally:
        if token:
            _strict_warnings.reset(token)
    for message in strict_warnings:
        problems.add(message)
    problems.raise_if_any()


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

    The warning is logged and collected. Inside a strict ``collect_warnings`` block, it is an error instead, which is
    raised at the end of the outermost ``collect_problems`` block, or at once if there is none.
    """
    collectors = _collectors.get()
    if any(strict for _, strict in collectors):
        problem = f"{message} (a warning, which {argument('strict', True)} makes an error)"
        strict_warnings = _strict_warnings.get()
        if strict_warnings is None:
            raise InputError(problem)
        strict_warnings.append(problem)
        return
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
def collect_warnings(strict: bool | None = False) -> Iterator[list[str]]:
    """Collect the warnings of a block in the list that is yielded. If ``strict``, each warning is an error."""
    warnings: list[str] = []
    token = _collectors.set((*_collectors.get(), (warnings, bool(strict))))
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

"""The decorators that compile kernels with numba.

Use ``kernel`` for a function that Python calls, ``helper`` for one that only compiled code calls, and ``inline`` for a
helper in a hot loop. Three rules apply to all of them:

- Compiled code sees neither the clock nor Ctrl-C. Python therefore calls a kernel for one *chunk* of work at a time,
  which lasts a few milliseconds.
- Compiled code cannot allocate. Everything that must survive until the next chunk is kept in arrays that Python
  passes in, and a scalar that changes is a field of an array with one record.
- Compiled code consists of plain loops, branches and calls. It has no closures, comprehensions or ``with`` statements.

A named tuple of arrays that is passed on to helpers should have the decorator ``by_reference``.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from pbs.core.primitives.kernel_cache import KERNEL_FOLDER, SEARCH_FOLDERS, KernelFiles

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config
_OPTIONS: dict[str, Any] = {
    "_nrt": False,  # Without numba's runtime, passing an array needs no reference counting, but nothing can allocate.
    "error_model": "numpy",  # Divisions are not checked for a divisor of 0.
    "no_cfunc_wrapper": True,  # No kernel is called through a C function pointer.
}

# The module ``pipeline`` depends on numba's internals. Other versions compile with numba's own pipeline, which gives
# the same results in about twice the time. Add a version once the tests pass with it.
_PIPELINE_NUMBA_VERSIONS = ((0, 62), (0, 68))
USES_OWN_PIPELINE = numba.version_info.short in _PIPELINE_NUMBA_VERSIONS and not _CONFIG.DISABLE_JIT

KERNELS: list[Any] = []  # numba's dispatcher of each kernel that has been defined so far.


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk. It releases the GIL while it runs.

    Its loops are neither vectorised nor unrolled. Most run only a few times, and are faster as they are.
    """
    # numba reads its cache folder at decoration. The setting is restored so that the user's functions are unaffected.
    previous_folder = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = str(KERNEL_FOLDER)
    try:
        compiled = _jit(function, "KernelPipeline", cache=True, nogil=True)
    finally:
        _CONFIG.CACHE_DIR = previous_folder
    if compiled is not function:  # With NUMBA_DISABLE_JIT, numba returns the function itself, which has no cache.
        compiled._cache._cache_file = KernelFiles(f"{function.__module__}.{function.__name__}", SEARCH_FOLDERS)
        KERNELS.append(compiled)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, _jit(function, "HelperPipeline", no_cpython_wrapper=True))


def inline(function: Function) -> Function:
    """Compile a helper that is always inlined into its callers, so that calling it costs nothing."""
    return cast(Function, _jit(function, "HelperPipeline", no_cpython_wrapper=True, forceinline=True))


def _jit(function: Callable[..., Any], pipeline_name: str, **options: Any) -> Any:
    """Return numba's dispatcher for a function, which uses the named class of ``pipeline`` if this numba allows it."""
    if not USES_OWN_PIPELINE:
        return numba.njit(**_OPTIONS, **options)(function)

    from pbs.core.primitives import pipeline

    dispatcher = numba.njit(pipeline_class=getattr(pipeline, pipeline_name), **_OPTIONS, **options)(function)
    pipeline.ignore_literals(dispatcher)
    return dispatcher


def bind_arguments(compiled: Any, *fixed: Any) -> Callable[..., Any]:
    """Bind a kernel's leading arguments, like ``functools.partial``. The others must always have the same types.

    On every ordinary call, numba takes about 10 microseconds to infer the types of a search's state. The returned
    function avoids this after its first call, by calling the compiled code directly.
    """
    entry_point = None

    def call(*remaining: Any) -> Any:
        nonlocal entry_point
        if entry_point:
            return entry_point(*fixed, *remaining)
        result = compiled(*fixed, *remaining)
        # If there is only one compiled version, it is the one that just ran. Otherwise numba has to keep choosing.
        versions = list(compiled.overloads.values())
        entry_point = versions[0].entry_point if len(versions) == 1 else compiled
        return result

    return call

"""How kernels are compiled and cached.

Compiled code sees neither the clock nor Ctrl-C, so Python calls each kernel for a chunk of a few milliseconds, and all
that must last until the next chunk lives in arrays. A scalar that changes is a field of an array of one record.

numba compiles a ``helper`` again for each literal number or truth value that it is called with. Callers avoid that
by passing ``np.int64(0)`` or ``np.bool_(True)``.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from pbs.core.primitives.kernel_cache import FOLDERS, KERNEL_FOLDER, KernelFiles

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime, passing arrays costs no reference counts, and a kernel cannot allocate.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk. Other threads run while it does."""
    # numba reads the folder when it decorates; restoring it leaves the user's own functions alone.
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, str(KERNEL_FOLDER)
    try:
        compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = users_folder
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        compiled._cache._cache_file = KernelFiles(f"{function.__module__}.{function.__name__}", FOLDERS)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Like ``helper``, and always merged into its caller: for the hot loops."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def with_arguments(compiled: Any, *fixed: Any) -> Callable[..., Any]:
    """Like ``functools.partial``, for a kernel whose other arguments always have the same types.

    numba takes about 10 microseconds to work out the types of a search's state, which this does only once.
    """
    call = None

    def run(*others: Any) -> Any:
        nonlocal call
        if call:
            return call(*fixed, *others)
        result = compiled(*fixed, *others)
        versions = list(compiled.overloads.values())
        call = versions[0].entry_point if len(versions) == 1 else compiled  # the only one is the one that just ran
        return result

    return run

"""``pbs compile``: compile all algorithms in advance."""

import sys
import time

from pbs.cli.progress import progress_bar


def command() -> None:
    """Compile all algorithms now, so that no later run waits for the compiler.

    This is optional: a run compiles what it lacks. The code is kept in your cache folder, or in the folder that the
    environment variable PBS_CACHE names. Run this again after updating pbs, numba or Python.

    \b
    Example:
      pbs compile
    """
    from pbs.cache import cache_folder
    from pbs.core.primitives.kernel_cache import KERNEL_FOLDER
    from pbs.core.primitives.stopwatch import set_compile_notice
    from pbs.search.precompilation import precompile

    set_compile_notice("Compiling all algorithms, which takes up to two minutes.")
    began = time.perf_counter()
    try:
        with progress_bar(1.0) as update_bar:
            counts = precompile(lambda share, name: update_bar(share, f"Algorithm {name}"))
    except KeyboardInterrupt:
        print("Interrupted. What has been compiled is kept, and pbs compile continues from there.", file=sys.stderr)
        raise
    seconds = time.perf_counter() - began

    if not counts.ready:
        print("There is nothing to compile, because NUMBA_DISABLE_JIT is set.")
    elif not counts.compiled:
        print("All algorithms are compiled already.")
    else:
        print(f"Compiled {counts.compiled} of {counts.ready} kernels in {seconds:.0f} s, into {KERNEL_FOLDER}")
        if not KERNEL_FOLDER.is_relative_to(cache_folder()):
            print(
                f"Warning: {cache_folder()} cannot be written, and the system may empty the temporary folder that was "
                "used instead. To keep the code, set the environment variable PBS_CACHE to another folder.",
                file=sys.stderr,
            )

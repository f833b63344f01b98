"""Decide when a run counts as hung.

By default, that is after twice its time limit plus a grace period. The user's ``run_timeout`` replaces the default.
"""

from pbs.runner.run import Run

# The grace period for a worker to return its result.
_WORKER_GRACE_SECONDS = 20
# The grace period for an outside program to start and to write its schedule.
_PROGRAM_GRACE_SECONDS = 5
# The timeout of a run that is limited only by iterations.
_UNTIMED_RUN_SECONDS = 3600
# An instance's first run also computes its reference cost, which takes time quadratic in the number of jobs.
_REFERENCE_SECONDS_PER_JOB_PAIR = 2e-6


def program_timeout(run: Run, run_timeout: float | None) -> float:
    """Return the seconds after which an outside program is killed."""
    return run_timeout or _default_timeout(run, _PROGRAM_GRACE_SECONDS)


def worker_timeout(run: Run, run_timeout: float | None, has_reference_cost: bool) -> float:
    """Return the seconds after which the workers that execute a run are killed."""
    if run.variant.program:
        # The program is killed before its worker, so that the worker can still report the program's log.
        seconds = program_timeout(run, run_timeout) + _WORKER_GRACE_SECONDS
    elif run_timeout:
        return run_timeout
    else:
        seconds = _default_timeout(run, _WORKER_GRACE_SECONDS)
    if not has_reference_cost:
        seconds += _REFERENCE_SECONDS_PER_JOB_PAIR * len(run.instance) ** 2
    return seconds


def shortest_timeout(run_timeout: float | None) -> float:
    """Return a lower bound on the ``worker_timeout`` of any run."""
    return run_timeout or _WORKER_GRACE_SECONDS


def _default_timeout(run: Run, grace_seconds: float) -> float:
    time_limit = run.budget.seconds(run.instance)
    return _UNTIMED_RUN_SECONDS if time_limit is None else 2 * time_limit + grace_seconds

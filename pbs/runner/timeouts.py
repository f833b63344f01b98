"""When a run counts as hung: after twice its time limit and some grace, unless the user says when."""

from pbs.runner.run import Run

_GRACE_SECONDS = 20
_PROGRAM_GRACE_SECONDS = 5  # for its own start, and for writing its schedule
_UNTIMED_RUN_SECONDS = 3600
_REFERENCE_SECONDS_A_JOB_PAIR = 2e-6  # an instance's first run also makes its TWD reference, in quadratic time


def _after(run: Run, grace: float) -> float:
    limit = run.budget.seconds(run.instance)
    return _UNTIMED_RUN_SECONDS if limit is None else 2 * limit + grace


def program_timeout(run: Run, given: float | None) -> float:
    return given or _after(run, _PROGRAM_GRACE_SECONDS)


def worker_timeout(run: Run, given: float | None, has_reference: bool) -> float:
    """An outside program is ended first, so that its worker can report its log."""
    if run.variant.program:
        seconds = program_timeout(run, given) + _GRACE_SECONDS
    elif given:
        return given
    else:
        seconds = _after(run, _GRACE_SECONDS)
    return seconds if has_reference else seconds + _REFERENCE_SECONDS_A_JOB_PAIR * len(run.instance) ** 2


def shortest_timeout(given: float | None) -> float:
    return given or _GRACE_SECONDS

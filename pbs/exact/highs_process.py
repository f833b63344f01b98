"""The program that runs HiGHS for ``highs.optimise``.

It reads a pickled model from standard input, and writes pickled reports to standard output. It imports nothing from
pbs, so a report is a plain tuple with the fields of ``highs.Report``.
"""

import os
import pickle
import sys
import threading
import time
from typing import Any

import highspy
import numpy as np

# The file descriptors of the standard streams.
_STDIN = 0
_STDOUT = 1
_STDERR = 2
# The shortest time between two reports of the bound.
_REPORT_INTERVAL_SECONDS = 0.05


def _make_lp(model: dict[str, Any]) -> highspy.HighsLp:
    """Convert the result of ``Model.arrays`` to HiGHS's format, which stores the matrix column by column."""
    column_count = len(model["cost"])
    lp = highspy.HighsLp()
    lp.num_col_ = column_count
    lp.num_row_ = len(model["row_lower"])
    lp.col_cost_ = model["cost"]
    lp.col_lower_ = np.zeros(column_count)
    lp.col_upper_ = model["upper"].astype(float)
    lp.row_lower_ = model["row_lower"].astype(float)
    lp.row_upper_ = model["row_upper"].astype(float)

    terms = np.flatnonzero(model["coefficient"])
    terms = terms[np.argsort(model["column"][terms], kind="stable")]
    lp.a_matrix_.start_ = np.searchsorted(model["column"][terms], np.arange(column_count + 1))
    lp.a_matrix_.index_ = model["row"][terms]
    lp.a_matrix_.value_ = model["coefficient"][terms].astype(float)

    integer = highspy.HighsVarType.kInteger
    continuous = highspy.HighsVarType.kContinuous
    lp.integrality_ = [integer if is_integer else continuous for is_integer in model["integer"].tolist()]
    return lp


def _make_solver(model: dict[str, Any], options: dict[str, Any], warm_start: bool) -> highspy.Highs:
    """Return a solver that holds the model, the options and, for a warm start, the model's initial solution."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    if highs.passModel(_make_lp(model)) == highspy.HighsStatus.kError:
        sys.exit("HiGHS does not accept the model: its numbers span too wide a range")
    if warm_start:
        initial = highspy.HighsSolution()
        initial.col_value = model["initial"].astype(float)
        highs.setSolution(initial)
    return highs


def _exit_with_parent() -> None:
    """End this process once standard input is closed, which happens when the parent dies."""
    os.read(_STDIN, 1)
    os._exit(1)


def main() -> None:
    """Solve one model, and report each better solution, the bound from time to time, and the final result."""
    model, options, warm_start = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    reports = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(_STDERR, _STDOUT)  # Whatever HiGHS prints must not mix with the reports.
    last_report_time = 0.0

    def send(bound: float, nodes: int, values: Any = None, finished: bool = False) -> None:
        if values is not None:
            values = np.array(values)
        pickle.dump((bound, nodes, values, finished), reports)
        reports.flush()

    def on_progress(event: Any) -> None:
        nonlocal last_report_time
        if time.monotonic() > last_report_time + _REPORT_INTERVAL_SECONDS:
            last_report_time = time.monotonic()
            send(event.data_out.mip_dual_bound, event.data_out.mip_node_count)

    def on_better_solution(event: Any) -> None:
        send(-np.inf, 0, event.data_out.mip_solution)

    highs = _make_solver(model, options, warm_start)
    highs.cbMipInterrupt.subscribe(on_progress)
    highs.cbMipImprovingSolution.subscribe(on_better_solution)
    highs.run()

    status = highs.getModelStatus()
    # HiGHS reports its node limit as kSolutionLimit.
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit):
        sys.exit(f"HiGHS ended with the status {highs.modelStatusToString(status)}")
    info = highs.getInfo()
    has_solution = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = highs.getSolution().col_value if has_solution else None
    send(info.mip_dual_bound, info.mip_node_count, values, finished=True)


if __name__ == "__main__":
    main()

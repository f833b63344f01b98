"""The program that runs HiGHS: a pickled model on standard input, pickled reports on standard output."""

import os
import pickle
import sys
import threading
import time
from typing import Any

import highspy
import numpy as np


def load(model: dict[str, Any], options: dict[str, Any]) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    terms = np.flatnonzero(model["factor"])
    terms = terms[np.argsort(model["column"][terms], kind="stable")]
    lp, columns = highspy.HighsLp(), len(model["cost"])
    lp.num_col_, lp.num_row_ = columns, len(model["low"])
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = model["cost"], np.zeros(columns), model["upper"].astype(float)
    lp.row_lower_, lp.row_upper_ = model["low"].astype(float), model["high"].astype(float)
    lp.a_matrix_.start_ = np.searchsorted(model["column"][terms], np.arange(columns + 1))
    lp.a_matrix_.index_, lp.a_matrix_.value_ = model["row"][terms], model["factor"][terms].astype(float)
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    lp.integrality_ = [kinds[whole] for whole in model["whole"].tolist()]
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        sys.exit("HiGHS does not accept the model: its numbers span too wide a range")
    return highs


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def main() -> None:
    model, options, warm = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever HiGHS prints must not mix with the reports
    last_report = 0.0

    def send(bound: float, nodes: int, values: Any = None, finished: bool = False) -> None:
        pickle.dump((bound, nodes, None if values is None else np.array(values), finished), reports)
        reports.flush()

    def on_progress(event: Any) -> None:
        nonlocal last_report
        if time.monotonic() > last_report + 0.05:
            last_report = time.monotonic()
            send(event.data_out.mip_dual_bound, event.data_out.mip_node_count)

    highs = load(model, options)
    if warm:
        start = highspy.HighsSolution()
        start.col_value = model["start"].astype(float)
        highs.setSolution(start)
    highs.cbMipInterrupt.subscribe(on_progress)
    highs.cbMipImprovingSolution.subscribe(lambda event: send(-np.inf, 0, event.data_out.mip_solution))
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus()
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kSolutionLimit):
        sys.exit(f"HiGHS ended with the status {highs.modelStatusToString(status)}")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    send(info.mip_dual_bound, info.mip_node_count, highs.getSolution().col_value if found else None, True)


if __name__ == "__main__":
    main()

"""The largest input that is accepted, and the rounding errors that are tolerated."""

from typing import Any

MAX_JOBS = 1_000_000
MAX_MACHINES = 10_000
MAX_VALUE = 1e15  # whole numbers stay exact in a double, and no cost can overflow
MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20  # for a compressed file, such as a workbook
MAX_COLUMNS = 1_000
MAX_ROWS = 2**20  # per sheet: Excel's own limit
MAX_SPEED = 1e6  # its inverse is the lowest speed
MAX_JOB_MACHINE_PAIRS = 50_000_000  # a shop keeps a table of which job may run on which machine
MAX_SETUP_PAIRS = 10_000_000  # over the set-up tables of all machines

# Relative tolerances.
SIZE_SLACK = 1e-9  # so that three sizes of 0.1 fit a capacity of 0.3
TIME_SLACK = 1e-13  # so that three batches of 0.1 hours fit a window of 0.3
COST_SLACK = 1e-13  # so that a cost meets a bound that is the same sum in another order
TIME_PRECISION = 4e-15  # a file holds a time to 15 significant digits, so it can come back this much different


def with_slack(limit: Any) -> Any:
    """Return the latest time that still counts as meeting a limit, for one limit or an array of them."""
    return limit * (1 + TIME_SLACK)

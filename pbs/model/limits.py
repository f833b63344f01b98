"""The largest input that is accepted, and the rounding that is forgiven."""

from typing import Any

MAX_JOBS = 1_000_000
MAX_MACHINES = 10_000
MAX_VALUE = 1e15  # whole numbers stay exact in a double, and no cost can overflow
MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_COLUMNS = 1_000
MAX_ROWS = 2**20  # of a sheet: Excel's own limit
MAX_SPEED = 1e6  # and its inverse is the least
MAX_JOB_MACHINE_PAIRS = 50_000_000  # in a shop
MAX_SETUP_PAIRS = 10_000_000

SIZE_SLACK = 1e-9  # three sizes of 0.1 fit a capacity of 0.3
TIME_SLACK = 1e-13  # and three batches of 0.1 hours fit a window of 0.3
COST_SLACK = 1e-13  # and a cost meets a bound that is the same sum in another order


def with_slack(limit: Any) -> Any:
    """The latest time that still counts as keeping a limit, or an array of them."""
    return limit * (1 + TIME_SLACK)

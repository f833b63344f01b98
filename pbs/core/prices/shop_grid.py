"""A shop's layout in discrete time, as arrays for the kernels. ``grid_builder`` makes them.

Times are counted in steps, and costs in ``cost_unit``. Both are single-precision floats, so that a vector covers a
*block* of eight steps, or eight jobs. A job's *column* is its place in the tables, which are sorted by family and
release date. Each family begins a new vector, so some columns have no job.
"""

from typing import NamedTuple

import numpy as np

from pbs.core.primitives.by_reference import by_reference

NO_JOB = -1
BARRED = np.float32(1e30)  # A cost that no price outweighs.

# The rows of ShopGrid.job. A job's cost on the grid leaves out what it would cost at its earliest end.
FIRST_STEP = 0  # the first step at which it can start
LAST_STEP = 1  # the last one
EARLIEST_END = 2
DUE = 3
TARDY_RATE = 4
LATE_COST = 5
FLOW_RATE = 6
UNITS = 7  # its size
JOB_ROWS = 8

COLUMN = np.dtype(
    [
        ("job", "i4"),  # an index into ShopProblem.job, or NO_JOB
        ("units", "i4"),
        ("max_price", "f8"),  # what it costs to run the job after the horizon, where it needs no machine
    ]
)
FAMILY = np.dtype([("first_column", "i8"), ("job_count", "i8"), ("largest_units", "i8"), ("has_unit_sizes", "i8")])
KIND = np.dtype(
    [
        ("family", "i8"),
        ("end_row", "i8"),  # a row of ShopGrid.end
        ("first_word", "i8"),  # where its bit mask begins in ShopGrid.members
        # Its rows of the table of gains, one for each capacity. The last has the largest.
        ("first_gain_row", "i8"),
        ("end_gain_row", "i8"),
    ]
)
ARC = np.dtype([("kind", "i4"), ("gain_row", "i4"), ("calendar_row", "i4"), ("steps", "i4"), ("cost", "f4")])
NODE = np.dtype(
    [
        ("family", "i4"),
        ("first_arc", "i4"),
        ("end_arc", "i4"),
        ("first_transition", "i4"),
        ("end_transition", "i4"),
        # The set-up between two batches of this node.
        ("repeat_steps", "i4"),
        ("repeat_cost", "f4"),
    ]
)
# A set-up that leads to another node of the same type, or to the *hub*, which stands for the best of all its nodes.
TRANSITION = np.dtype(
    [
        ("offset", "i4"),  # target x ShopGrid.row_length + steps, where the target counts from the type's first node
        ("cost", "f4"),
    ]
)
TYPE = np.dtype(
    [
        ("first_node", "i8"),
        ("node_count", "i8"),  # also the target that stands for the hub
        ("short_nodes", "i8"),  # this many nodes, which come first, have an arc that is shorter than a block
        ("uses_hub", "i8"),
        ("calendar_row", "i8"),  # when a set-up can begin
        ("first_machine", "i8"),  # its range of ShopGrid.machines
        ("end_machine", "i8"),
    ]
)
# When a machine is free, how long its set-up for a node takes, when that is done at the earliest, and what it costs.
ENTRY = np.dtype([("free_step", "i4"), ("setup_steps", "i4"), ("step", "i4"), ("cost", "f4")])


@by_reference
class ShopGrid(NamedTuple):
    """The network of a shop. Nothing changes it once it is made."""

    job: np.ndarray  # (JOB_ROWS, columns)
    column: np.ndarray  # (columns,) of COLUMN
    family: np.ndarray  # of FAMILY
    kind: np.ndarray  # of KIND
    members: np.ndarray  # 64-bit words; for each kind, a bit for each job of its family
    end: np.ndarray  # (rows, steps) when a batch is unloaded, by the step at which it starts
    gain_units: np.ndarray  # (gain rows,) the capacity of each
    calendar: np.ndarray  # (rows, row_length) 0 or BARRED for each step; row 0 bars none
    arc: np.ndarray  # of ARC
    node: np.ndarray  # of NODE
    transition: np.ndarray  # of TRANSITION
    type: np.ndarray  # of TYPE
    machines: np.ndarray  # (m,) the machines, type after type
    entry: np.ndarray  # (m, most nodes of a type) of ENTRY, before any batch
    has_other_terms: bool  # whether anything but tardiness and release dates matters to the jobs
    is_relaxation: bool
    steps: int  # the horizon
    row_length: int  # the horizon, plus the steps by which an arc or a transition can pass it
    origin: float
    step_length: float
    cost_unit: float

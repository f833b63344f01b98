"""The arrays that pricing works on."""

from typing import NamedTuple

import numpy as np

from pbs.core.prices.shop_grid import NO_JOB, ShopGrid
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.vectors import WIDTH, aligned_zeros

RANKS_PER_PASS = 4  # With unit sizes, the knapsack table is filled this many rows at a time.

JOB_PRICE = np.dtype(
    [
        ("price", "f8"),
        ("mean_price", "f8"),  # a running mean
        ("runs", "f8"),  # how many of the latest paths' batches hold the job
        ("mean_runs", "f8"),  # a running mean of that
        ("is_open", "i8"),  # 0 once a dive has fixed the job, and in a column without a job
    ]
)
# How often an arc was the first of a machine's path, as a running mean, and the same times the step of its start.
VOTE = np.dtype([("share", "f8"), ("weighted_start", "f8")])
_FAMILY_STATE = np.dtype(
    [
        ("first_open", "i8"),  # the family's jobs before this one are all fixed
        ("reach", "f8"),  # none of its jobs gains anything in a batch that ends after this step
    ]
)
_BLOCK = np.dtype(
    [
        ("threshold", "f4"),  # what a job must gain per unit of its size to be a candidate
        ("released", "i4"),  # the masks of the candidates are valid up to this job of the family
    ]
)
STATUS = np.dtype(
    [
        ("first_step", "i8"),  # the beginning of the first block in which any machine can start a batch
        ("end_step", "i8"),  # the end of the last block in which any batch earns something
        ("work", "f8"),  # an estimate of the processor cycles that were used, which does not depend on the clock
        ("magnitude", "f8"),  # the sum over the machines of the largest number that entered their paths
        ("best_value", "f8"),  # of the Lagrangian function
        ("best_magnitude", "f8"),  # the magnitude at those prices, which limits the rounding error
    ]
)


@by_reference
class PriceState(NamedTuple):
    """The prices, the working space for finding the paths, and what the paths have done."""

    job: np.ndarray  # (columns,) of JOB_PRICE
    price: np.ndarray  # (1, columns) the prices in single precision; 0 unless the job is open
    entry: np.ndarray  # like ShopGrid.entry, after the batches that a dive has fixed
    vote: np.ndarray  # (m, most arcs of a type) of VOTE
    family: np.ndarray  # of _FAMILY_STATE
    block: np.ndarray  # (kinds, blocks) of _BLOCK
    candidates: np.ndarray  # (blocks, words) bit masks like ShopGrid.members
    candidate_gain: np.ndarray  # (largest family, WIDTH) in the current block
    knapsack: np.ndarray  # (rows, WIDTH) row u has the most that u units of capacity earn in the current block
    gain: np.ndarray  # (gain rows, row_length) what the best batch earns, by the step at which it starts
    # The most that a machine can earn from each step on, for the type whose paths were found last.
    set_up: np.ndarray  # (1, (nodes + 1) x row_length) when it is set up for a node; the hub comes after the nodes
    unloaded: np.ndarray  # (nodes, row_length) when it has just run a batch of a node
    # Working space for choosing the jobs of one batch.
    chosen: np.ndarray  # (largest family,) columns
    chosen_gain: np.ndarray  # (largest family,)
    is_taken: np.ndarray  # (largest family, units + 1)
    status: np.ndarray  # (1,) of STATUS


def new_price_state(grid: ShopGrid) -> PriceState:
    """Return the state before any batch is fixed, with the same price for every job."""
    job = np.zeros(len(grid.column), JOB_PRICE)
    job["is_open"] = grid.column["job"] != NO_JOB
    job["price"] = job["mean_price"] = job["is_open"]
    blocks = grid.steps // WIDTH
    nodes = grid.entry.shape[1]
    types = grid.type[grid.type["node_count"] > 0]
    last_nodes = types["first_node"] + types["node_count"] - 1
    most_arcs = (grid.node["end_arc"][last_nodes] - grid.node["first_arc"][types["first_node"]]).max()
    units = grid.gain_units.max() + 1
    largest_family = grid.family["job_count"].max()
    status = np.zeros(1, STATUS)
    status["best_value"] = -np.inf
    return PriceState(
        job=job,
        price=np.zeros((1, len(job)), np.float32),
        entry=grid.entry.copy(),
        vote=np.zeros((len(grid.entry), most_arcs), VOTE),
        family=np.zeros(len(grid.family), _FAMILY_STATE),
        block=np.zeros((len(grid.kind), blocks), _BLOCK),
        candidates=np.zeros((blocks, len(grid.members)), np.int64),
        candidate_gain=_aligned_singles(largest_family, WIDTH),
        knapsack=_aligned_singles(units + RANKS_PER_PASS, WIDTH),
        gain=_aligned_singles(len(grid.gain_units), grid.row_length),
        set_up=_aligned_singles(1, (nodes + 1) * grid.row_length),
        unloaded=_aligned_singles(nodes, grid.row_length),
        chosen=np.zeros(largest_family, np.int64),
        chosen_gain=np.zeros(largest_family, np.float32),
        is_taken=np.zeros((largest_family, units), np.bool_),
        status=status,
    )


def _aligned_singles(rows: int, columns: int) -> np.ndarray:
    return aligned_zeros(rows, columns // 2).view(np.float32)

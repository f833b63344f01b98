"""The arrays that pricing works on."""

from typing import NamedTuple

import numpy as np

from pbs.core.prices.shop_grid import NO_JOB, ShopGrid
from pbs.core.primitives.bits import WORD_BITS
from pbs.core.primitives.by_reference import by_reference
from pbs.core.primitives.vectors import WIDTH, aligned_zeros

RANKS_PER_PASS = 4  # With unit sizes, the knapsack table is filled this many rows at a time.
NO_CUT = -1
_CUTS_PER_JOB = 3  # A node has room for this many cuts per job of the largest family,
_MAX_CUTS = 512  # up to this number.

JOB_PRICE = np.dtype(
    [
        ("price", "f8"),
        ("mean_price", "f8"),  # a running mean
        ("runs", "f8"),  # how many of the latest paths' batches hold the job
        ("mean_runs", "f8"),  # a running mean of that
        ("discount", "f8"),  # what the cuts take off the price, in the batch that is being priced
        ("last_campaign", "i8"),  # the campaign in which a path last ran the job,
        ("last_step", "i8"),  # and when
        ("is_open", "i8"),  # 0 once a dive has fixed the job, and in a column without a job
    ]
)
# How often an arc was the first of a machine's path, as a running mean, and the same times the step of its start.
VOTE = np.dtype([("share", "f8"), ("weighted_start", "f8")])
_CUT = np.dtype(
    [
        ("column", "i4"),
        ("first_block", "i4"),
        ("end_block", "i4"),
        # The next cut of the node whose window begins, or ends, in the same block.
        ("next_opening", "i2"),
        ("next_closing", "i2"),
        ("price", "f8"),
        ("excess", "f4"),  # by how much the latest paths break it
        ("mean_excess", "f4"),  # a running mean of that
    ]
)
# The first of a node's cuts whose windows begin in a block, the first of those that end before it, and their prices.
_WINDOW_EDGE = np.dtype([("opening", "i2"), ("closing", "i2"), ("opening_price", "f8"), ("closing_price", "f8")], True)
# What a campaign gets for beginning in a block, and what it gives back if its last batch starts there.
_BONUS = np.dtype([("entering", "f4"), ("leaving", "f4")])
_FAMILY_STATE = np.dtype(
    [
        ("first_open", "i8"),  # the family's jobs before this one are all fixed
        ("reach", "f8"),  # none of its jobs gains anything in a batch that ends after this step
    ]
)
_BLOCK = np.dtype(
    [
        ("threshold", "f4"),  # what a job must gain per unit of its size to be a candidate
        ("released", "i4"),  # the masks of the candidates are valid up to this job of the family; or see `batch_gains`
    ]
)
STATUS = np.dtype(
    [
        ("first_step", "i8"),  # the beginning of the first block in which any machine can start a batch
        ("end_step", "i8"),  # the end of the last block in which any batch earns something
        ("fixed_step", "i8"),  # when the batch starts that a dive fixed last
        ("last_cut_step", "f8"),  # no cut is added for a later batch
        ("campaign", "i8"),  # counts the campaigns of all paths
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
    cut: np.ndarray  # (nodes, most cuts) of _CUT
    cut_count: np.ndarray  # (nodes,)
    window_edge: np.ndarray  # (blocks + 1,) of _WINDOW_EDGE, for one node
    bonus: np.ndarray  # (1 + most nodes of a type, blocks) of _BONUS; row 0 is for the nodes without cuts

    # Where cuts lower the prices, an arc has gains of its own. Their tables follow those of the kinds.
    block: np.ndarray  # (kinds + arcs, blocks) of _BLOCK
    candidates: np.ndarray  # (blocks, words) bit masks like ShopGrid.members, and one for each arc of a type
    gain: np.ndarray  # (gain rows + most arcs of a type, row_length) what the best batch earns, by its start
    candidate_gain: np.ndarray  # (largest family, WIDTH) in the current block
    knapsack: np.ndarray  # (rows, WIDTH) row u has the most that u units of capacity earn in the current block

    # These are for the type whose paths were found last. A value is the most that a machine earns from a step on.
    arc_rows: np.ndarray  # (most arcs of a type,) each arc's row of `gain`
    entering: np.ndarray  # (1, (nodes + 1) x row_length) when it has just changed over to a node, or to the hub
    set_up: np.ndarray  # (nodes, row_length) when it is set up for a node, and has had the bonus for entering it
    repeating: np.ndarray  # (nodes, row_length) when it has just run a batch of a node, and stays with that node
    changing: np.ndarray  # (nodes, row_length) when it changes over or stops instead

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
    status["campaign"] = 1
    status["best_value"] = -np.inf
    return PriceState(
        job=job,
        price=np.zeros((1, len(job)), np.float32),
        entry=grid.entry.copy(),
        vote=np.zeros((len(grid.entry), most_arcs), VOTE),
        family=np.zeros(len(grid.family), _FAMILY_STATE),
        cut=np.zeros((len(grid.node), min(_CUTS_PER_JOB * largest_family, _MAX_CUTS)), _CUT),
        cut_count=np.zeros(len(grid.node), np.int64),
        window_edge=np.zeros(blocks + 1, _WINDOW_EDGE),
        bonus=np.zeros((1 + nodes, blocks), _BONUS),
        block=np.zeros((len(grid.kind) + len(grid.arc), blocks), _BLOCK),
        candidates=np.zeros((blocks, len(grid.members) + most_arcs * (largest_family // WORD_BITS + 1)), np.int64),
        gain=_aligned_singles(len(grid.gain_units) + most_arcs, grid.row_length),
        candidate_gain=_aligned_singles(largest_family, WIDTH),
        knapsack=_aligned_singles(units + RANKS_PER_PASS, WIDTH),
        arc_rows=np.zeros(most_arcs, np.uint64),
        entering=_aligned_singles(1, (nodes + 1) * grid.row_length),
        set_up=_aligned_singles(nodes, grid.row_length),
        repeating=_aligned_singles(nodes, grid.row_length),
        changing=_aligned_singles(nodes, grid.row_length),
        chosen=np.zeros(largest_family, np.int64),
        chosen_gain=np.zeros(largest_family, np.float32),
        is_taken=np.zeros((largest_family, units), np.bool_),
        status=status,
    )


def _aligned_singles(rows: int, columns: int) -> np.ndarray:
    return aligned_zeros(rows, columns // 2).view(np.float32)

"""Cut separation: find the cuts that the average relaxed solution violates, and select those to add.

For each family, time is divided into *segments*, each around a step at which the family's batches start. A candidate
window is a run of consecutive segments. If k + f batches start in a window, where f is the fractional part, the most
violated cut for it contains the jobs that have a share of more than f in the window.

``_Segments`` is working space, which is overwritten for each family. It holds prefix sums, so the batches and job
shares of a window are the difference of two rows. Row 0 always stays 0.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from pbs.core.bound.cuts import Cuts, new_cuts, residual_and_rhs, take_cuts
from pbs.core.bound.grid import Grid, largest_family_size
from pbs.core.bound.shortlist_pricing import Usage
from pbs.core.primitives.jit import helper, inline, kernel
from pbs.core.primitives.rng import random_below

# Cuts are ranked by violation / size ** _SIZE_EXPONENT. The value is tuned: of two equally violated cuts, the one with
# fewer jobs raises the bound more.
_SIZE_EXPONENT = 0.25

# The limit on a family's segments. The number of candidate windows grows with its square.
_MAX_SEGMENTS = 256
# A segment is not closed until at least this many batches start in it, on average.
_MIN_SEGMENT_BATCHES = 0.02
# A step with fewer batches than this joins the current segment, and never opens a new one.
_MIN_BATCHES_TO_OPEN = _MIN_SEGMENT_BATCHES / 4
# A step with fewer batches than this is ignored. The average keeps a fading trace of every arc that was ever used.
_NEGLIGIBLE_BATCHES = _MIN_SEGMENT_BATCHES / 100

# A window is skipped if its number of batches is this close to a whole number, for which every cut holds.
_MIN_FRACTIONALITY = 0.03
# A job's share must exceed f by this much, because the average solution is not exact.
_SHARE_MARGIN = 0.01

# The most candidate cuts that one separation returns, and the most memory that their job sets may take.
_MAX_CANDIDATES = 2000
_MAX_CANDIDATE_BYTES = 2**24

# These three are tuned. A cut is added only if its violation exceeds this fraction of the mean job size.
_MIN_VIOLATION = 0.02
# The most cuts that a family gets in one round.
_MAX_NEW_CUTS_PER_FAMILY = 6
# The most cuts that a family has at any time.
_MAX_CUTS_PER_FAMILY = 150


class _Segments(NamedTuple):
    """The time segments of one family, with prefix sums of the average solution."""

    begin: np.ndarray  # (segments + 1,) the first step of each segment, and then the horizon
    batches_before: np.ndarray  # (segments + 1,) the batches that start in all earlier segments
    share_before: np.ndarray  # (segments + 1, largest family size) each job's share in all earlier segments


def find_violated_cuts(grid: Grid, usage: Usage, usage_weight: float, rng: np.ndarray) -> tuple[Cuts, np.ndarray]:
    """Return the best violated cut for each family and window start, and the violation of each.

    ``usage_weight`` is the total weight of the solutions in ``usage``.
    """
    max_jobs = largest_family_size(grid)
    rows = _MAX_SEGMENTS + 1
    segments = _Segments(np.zeros(rows, np.int64), np.zeros(rows), np.zeros((rows, max_jobs)))
    candidates = new_cuts(grid, min(_MAX_CANDIDATES, _MAX_CANDIDATE_BYTES // max_jobs))
    violations = np.zeros(len(candidates.cut))
    count = _separate(grid, usage, 1 / usage_weight, rng, segments, candidates, violations)
    return take_cuts(candidates, np.arange(count)), violations[:count]


def select_cuts(grid: Grid, active: Cuts, candidates: Cuts, violations: np.ndarray) -> np.ndarray:
    """Return the indices of each family's best candidates that are not yet active. No two have the same job set."""
    active_keys = {(cut.tobytes(), has_job.tobytes()) for cut, has_job in zip(*active, strict=True)}
    active_per_family = Counter(active.cut["first_job"].tolist())
    families = candidates.cut["first_job"].tolist()
    best_first = np.argsort(-violations / candidates.cut["size"] ** _SIZE_EXPONENT, kind="stable")
    is_violated_enough = violations[best_first] > _MIN_VIOLATION * grid.job["size"].mean()

    selected = []
    job_sets_by_family: dict[int, set[bytes]] = {}
    for index in best_first[is_violated_enough].tolist():
        family = families[index]
        job_sets = job_sets_by_family.setdefault(family, set())
        if len(job_sets) >= min(_MAX_NEW_CUTS_PER_FAMILY, _MAX_CUTS_PER_FAMILY - active_per_family[family]):
            continue
        job_set = candidates.has_job[index].tobytes()
        if job_set not in job_sets and (candidates.cut[index].tobytes(), job_set) not in active_keys:
            job_sets.add(job_set)
            selected.append(index)
    return np.array(selected, int)


@kernel
def _separate(
    grid: Grid,
    usage: Usage,
    scale: float,
    rng: np.ndarray,
    segments: _Segments,
    candidates: Cuts,
    violations: np.ndarray,
) -> int:
    """Write the candidates and their violations, and return their count. ``scale`` turns ``usage`` into an average."""
    count = 0
    first_kind = 0
    for last_kind in range(len(grid.kind)):
        # Each family is handled once, at its last and longest kind.
        if last_kind + 1 < len(grid.kind) and grid.kind[last_kind + 1].first_job == grid.kind[last_kind].first_job:
            continue
        # Long jobs fit only the long kinds, so a cut on them need not count the batches of the others. Half of the
        # time, a random number of the shortest kinds is therefore skipped.
        skipped_kinds = random_below(rng, last_kind + 1 - first_kind) * random_below(rng, 2)
        segment_count = _set_segments(grid, usage, scale, rng, segments, first_kind + skipped_kinds, last_kind)
        first_kind = last_kind + 1

        for first in range(segment_count):
            best_end = first
            best_score = 0.0
            for end in range(first + 1, segment_count + 1):
                violation, size = _violation(grid, segments, last_kind, first, end)
                score = violation / size**_SIZE_EXPONENT if violation > 0 else 0.0
                if score > best_score:
                    best_end = end
                    best_score = score
            if best_end > first and count < len(violations):
                violations[count], _ = _violation(grid, segments, last_kind, first, best_end)
                _write_cut(grid, segments, last_kind, first, best_end, candidates, count)
                count += 1
    return count


@inline
def _batches_starting(usage: Usage, first_kind: int, last_kind: int, time: int) -> float:
    batches = 0.0
    for kind in range(first_kind, last_kind + 1):
        batches += usage.batches[kind, time]
    return batches


@helper
def _set_segments(
    grid: Grid, usage: Usage, scale: float, rng: np.ndarray, segments: _Segments, first_kind: int, last_kind: int
) -> int:
    """Fill ``segments`` for a range of one family's kinds, and return the number of segments.

    Only the jobs that fit no kind shorter than ``first_kind`` get a share.
    """
    begin, batches_before, share_before = segments
    first_job = grid.kind[last_kind].first_job
    end_job = grid.kind[last_kind].end_job
    first_counted_job = grid.kind[first_kind - 1].end_job if first_kind else 0
    total_batches = 0.0
    for time in range(grid.horizon):
        total_batches += scale * _batches_starting(usage, first_kind, last_kind, time)
    batches_per_segment = max(_MIN_SEGMENT_BATCHES, total_batches / _MAX_SEGMENTS)

    # Row `count` accumulates the current segment on top of all earlier ones.
    count = 1
    previous_start = 0
    batches_before[1] = 0.0
    share_before[1, :] = 0.0
    for time in range(grid.horizon):
        batches = scale * _batches_starting(usage, first_kind, last_kind, time)
        if batches < _NEGLIGIBLE_BATCHES:
            continue
        is_full = batches_before[count] - batches_before[count - 1] >= batches_per_segment
        if is_full and batches >= _MIN_BATCHES_TO_OPEN and count < _MAX_SEGMENTS:
            # Any boundary between the two starts gives the same violation, so it is drawn at random.
            begin[count] = previous_start + 1 + random_below(rng, time - previous_start)
            count += 1
            batches_before[count] = batches_before[count - 1]
            for column in range(end_job - first_job):
                share_before[count, column] = share_before[count - 1, column]
        previous_start = time
        batches_before[count] += batches
        for job in range(first_counted_job, end_job):
            share_before[count, job - first_job] += scale * usage.jobs[time, job]
    begin[count] = grid.horizon

    # The average solution may still run a job more than once. Its shares are then scaled down to a total of 1.
    for segment in range(count + 1):
        for column in range(end_job - first_job):
            share_before[segment, column] /= max(1.0, share_before[count, column])
    return count


@inline
def _share_in_window(segments: _Segments, column: int, first: int, end: int) -> float:
    return segments.share_before[end, column] - segments.share_before[first, column]


@helper
def _violation(grid: Grid, segments: _Segments, kind: int, first: int, end: int) -> tuple[float, float]:
    """Return the violation and the total job size of the best cut for the segments ``first`` to ``end - 1``.

    Both are 0 if the window has no useful cut.
    """
    batches = segments.batches_before[end] - segments.batches_before[first]
    fraction = batches % 1
    if not _MIN_FRACTIONALITY < fraction < 1 - _MIN_FRACTIONALITY:
        return 0.0, 0.0
    first_job = grid.kind[kind].first_job
    capacity = grid.kind[kind].capacity
    size = 0.0
    size_in_window = 0.0
    for column in range(grid.kind[kind].end_job - first_job):
        share = _share_in_window(segments, column, first, end)
        is_in_set = share > fraction + _SHARE_MARGIN
        counted_size = grid.job[first_job + column].size * is_in_set
        size += counted_size
        size_in_window += counted_size * share
    if size <= capacity:  # Every relaxed solution already satisfies a cut whose jobs fit one batch.
        return 0.0, 0.0
    residual, rhs = residual_and_rhs(size, capacity)
    return size_in_window - residual * batches - rhs, size


@helper
def _write_cut(grid: Grid, segments: _Segments, kind: int, first: int, end: int, candidates: Cuts, index: int) -> None:
    """Store the cut that ``_violation`` evaluates as the candidate ``index``."""
    fraction = (segments.batches_before[end] - segments.batches_before[first]) % 1
    cut = candidates.cut[index]
    cut.first_job = grid.kind[kind].first_job
    cut.begin = segments.begin[first]
    cut.end = segments.begin[end]
    cut.size = 0.0
    for job in range(grid.kind[kind].end_job - 1, cut.first_job - 1, -1):  # The shortest job comes last.
        column = job - cut.first_job
        if _share_in_window(segments, column, first, end) > fraction + _SHARE_MARGIN:
            candidates.has_job[index, column] = True
            cut.shortest_job = job
            cut.size += grid.job[job].size
    cut.residual, cut.rhs = residual_and_rhs(cut.size, grid.kind[kind].capacity)

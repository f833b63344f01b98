"""The choice of a machine for each slot in phase 1.

Machines are *interchangeable* if they are alike, start alike, and differ only in their calendars. Until a sequence of
batches reaches its first downtime or unstaffed period, it makes no difference which machine of such a group it is on,
so that is left open. Within a group, the sequence that ends first is always on the machine that stops first. A sequence
that grows past others *moves up* to a machine that stops later, and those others each move down by one machine.

Without this, a move early in the slot list would hand every later downtime to another sequence, and hardly any move
would be accepted.

A batch thus has a *source* machine, whose sequence it joins, and a *target* machine, which holds that sequence
afterwards. ``final_machines`` works out from these where each batch runs in the end.
"""

from typing import Any

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.shop.shop_problem import ShopProblem, first_openings
from pbs.core.shop.shop_timing import Changeover, idle_machines, occupy, setup_between, shop_solution, time_batch
from pbs.core.slots import decoder
from pbs.core.solution import ANY_MACHINE, Solution

# A slot of `slots`, plus the machine that it is assigned to, or ANY_MACHINE. That field must come first: if it were
# last, numba would take this record type for the other SLOT.
SLOT = np.dtype([("machine", "i8"), *decoder.SLOT.descr])
ANY_JOB = -1  # In place of a job, it lets choose_machine consider every machine that may run the family.

_NO_MACHINE = -1
_VIOLATION_SCORE = 1e6  # In mean durations: a machine on which the slot would have a violation comes last.
_TIE_BREAK = 1e-9  # The weight of a machine's free time, which decides between machines with the same end.
_GROUPING = np.dtype(
    [
        ("next", "i8"),  # the machine of its group that stops next after it, or _NO_MACHINE
        ("is_interchangeable", "i8"),  # whether its group has another machine
        ("first_closing", "f8"),  # when its first downtime or unstaffed period begins
        ("inverse_speed", "f8"),
        ("scan_order", "i8"),  # this column lists all machines, group after group, each group in its order
    ]
)


def group_machines(shop: ShopProblem) -> np.ndarray:
    """Find the groups of interchangeable machines, and return a _GROUPING record for each machine."""
    machines = shop.machine
    grouping = np.zeros(len(machines), _GROUPING)
    grouping["next"] = _NO_MACHINE
    first_windows = shop.window[machines["first_window"]]
    first_stops = np.minimum(first_windows["closing"], first_windows["last_start"])
    grouping["first_closing"] = np.minimum(first_stops, machines["deadline"])
    grouping["inverse_speed"] = 1 / machines["speed"]

    openings = first_openings(shop)
    groups: dict[tuple, list[int]] = {}
    for machine in np.lexsort((grouping["first_closing"], openings)).tolist():
        setup_table = machines["setup_table"][machine]
        first_setups = shop.setup[setup_table][machines["initial_class"][machine]]
        properties = (
            machines["speed"][machine],
            setup_table,
            openings[machine],
            shop.capacity[machine].tobytes(),
            shop.fits[:, machine].tobytes(),
            first_setups.tobytes(),
        )
        groups.setdefault(properties, []).append(machine)

    for group in groups.values():
        grouping["next"][group[:-1]] = group[1:]
        grouping["is_interchangeable"][group] = len(group) > 1
    grouping["scan_order"] = np.concatenate(list(groups.values()))
    return grouping


def final_machines(grouping: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Return the machine on which each batch finally runs, given each batch's source and target machine."""
    next_machine = grouping["next"].tolist()
    sequence_on = list(range(len(grouping)))  # A sequence is named after the machine on which it begins.
    sequence_of_batch = []
    for machine, target in zip(sources.tolist(), targets.tolist(), strict=True):
        sequence = sequence_on[machine]
        while machine != target:
            sequence_on[machine] = sequence_on[next_machine[machine]]
            machine = next_machine[machine]
        sequence_on[target] = sequence
        sequence_of_batch.append(sequence)
    machine_of_sequence = np.argsort(sequence_on)
    return machine_of_sequence[sequence_of_batch]


@inline
def _is_in_first_window(shop: ShopProblem, machines: np.ndarray, machine: int) -> bool:
    return machines[unsigned(machine)].window == shop.machine[unsigned(machine)].first_window


@inline
def time_in_group(
    shop: ShopProblem,
    grouping: np.ndarray,
    machines: np.ndarray,
    machine: int,
    family: int,
    release: float,
    duration: float,
) -> Any:
    """Return the start, end, time window, ``Changeover`` and target machine of a batch that joins a sequence.

    This is ``time_next_batch``, except that the sequence may move up within its group.
    """
    state = machines[unsigned(machine)]
    setup = setup_between(shop, machine, state.setup_class, shop.setup_class[np.uint64(family)])
    changeover = Changeover(setup.cost, setup.violation)
    duration /= shop.machine[unsigned(machine)].speed
    start = max(state.end + setup.time, release)
    end = start + duration
    target = machine
    if _is_in_first_window(shop, machines, machine):
        while grouping[unsigned(target)].next != _NO_MACHINE:
            next_machine = grouping[unsigned(target)].next
            may_move_down = machines[unsigned(next_machine)].end <= min(end, grouping[unsigned(target)].first_closing)
            if not (may_move_down and _is_in_first_window(shop, machines, next_machine)):
                break
            target = next_machine
        if end <= grouping[unsigned(target)].first_closing:
            return start, end, shop.machine[unsigned(target)].first_window, changeover, target
    # The sequence has reached the end of its first time window, so it stays on its machine.
    start, end, window = time_batch(shop, state.end, np.int64(state.window), setup.time, release, duration)
    return start, end, window, changeover, machine


@inline
def vacate_target(grouping: np.ndarray, machines: np.ndarray, machine: int, target: int) -> None:
    """Make room on the target for a machine's sequence, by moving the sequences up to the target down by one."""
    while machine != target:
        next_machine = grouping[unsigned(machine)].next
        machines[unsigned(machine)].end = machines[unsigned(next_machine)].end
        machines[unsigned(machine)].setup_class = machines[unsigned(next_machine)].setup_class
        machine = next_machine


@inline
def choose_machine(shop: ShopProblem, grouping: np.ndarray, machines: np.ndarray, slot: np.record, job: int) -> Any:
    """Return a slot's source machine, and the result of ``time_in_group`` on it.

    That is the slot's assigned machine, if it may run the family, or else the machine on which the slot ends first.
    Of equally good machines, the one that is free first is taken. Unless ``job`` is ANY_JOB, only machines that may run
    that job are considered.
    """
    is_assigned = slot.machine != ANY_MACHINE and shop.capacity[unsigned(slot.machine), slot.family] >= 0
    best_machine = 0
    best_timing = (0.0, 0.0, 0, Changeover(0.0, 0.0), 0)
    best_score = np.inf
    for turn in range(1 if is_assigned else len(machines)):
        machine = slot.machine if is_assigned else grouping[turn].scan_order
        machine_index = unsigned(machine)
        free = machines[machine_index].end
        tie_break = _TIE_BREAK * free
        earliest_end = max(free, slot.wait) + slot.longest * grouping[machine_index].inverse_speed
        if earliest_end + tie_break >= best_score:
            continue
        if job == ANY_JOB:
            is_eligible = shop.capacity[machine_index, slot.family] >= 0
        else:
            is_eligible = shop.fits[unsigned(job), machine_index]
        if is_eligible:
            timing = time_in_group(shop, grouping, machines, machine, slot.family, slot.wait, slot.longest)
            _, end, _, setup, target = timing
            has_violation = (end > shop.machine[unsigned(target)].deadline) | (setup.violation > 0)
            score = end + tie_break + has_violation * _VIOLATION_SCORE * shop.mean_duration
            if score < best_score:
                best_machine = machine
                best_timing = timing
                best_score = score
    return best_machine, best_timing


def reassign_machines(shop: ShopProblem, solution: Solution) -> Solution:
    """Put the batches of a solution for other machines on the shop's machines, each in turn where it ends first.

    Every machine of the shop must be able to run every batch.
    """
    job = shop.job[solution.jobs]
    first = solution.first[:-1]
    slots = np.empty(len(first), SLOT)
    slots["machine"] = ANY_MACHINE
    slots["family"] = job["family"][first]
    slots["wait"] = np.maximum.reduceat(job["release"], first)
    slots["longest"] = np.maximum.reduceat(job["duration"], first)

    grouping = group_machines(shop)
    sources = np.zeros(len(slots), np.int64)
    targets = np.zeros(len(slots), np.int64)
    _choose_machines(shop, grouping, idle_machines(shop), slots, sources, targets)
    return shop_solution(shop, solution.jobs, np.diff(solution.first), final_machines(grouping, sources, targets))


@kernel
def _choose_machines(
    shop: ShopProblem,
    grouping: np.ndarray,
    machines: np.ndarray,
    slots: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
) -> None:
    """Schedule the slots in order, and fill in the source and target machine of each."""
    for position in range(len(slots)):
        slot = slots[position]
        source, (_, end, window, _, target) = choose_machine(shop, grouping, machines, slot, ANY_JOB)
        vacate_target(grouping, machines, source, target)
        occupy(shop, machines[target], slot.family, end, window)
        sources[position] = source
        targets[position] = target

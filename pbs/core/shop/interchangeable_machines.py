"""Which machine a slot goes to.

*Twins* are machines that are alike and start alike, and differ only in their downtime. Until its first stop, nothing
says which twin a chain of batches is on. So that is left open: the chain that ends first is always on the twin that
stops first, and a chain that grows moves up to later twins. Otherwise a move early in the list would hand every later
stop to another chain, and hardly any would be accepted.
"""

from typing import Any

import numpy as np

from pbs.core.primitives.bits import unsigned
from pbs.core.primitives.jit import inline, kernel
from pbs.core.shop.shop_problem import ShopProblem, openings
from pbs.core.shop.shop_timing import earliest_start, idle_machines, occupy, setup_between, shop_solution
from pbs.core.slots import decoder
from pbs.core.solution import ANY_MACHINE, Solution

SLOT = np.dtype([("machine", "i8"), *decoder.SLOT.descr])  # were it last, numba would take this for the other SLOT
NO_TWIN = -1
ANY_JOB = -1
_OVERTIME_RANK = 1e6  # in mean durations: a machine that would run past its deadline comes after all others
TWIN = np.dtype(
    [
        ("next", "i8"),  # its twin that stops next after it, or NO_TWIN
        ("has_twin", "i8"),
        ("first_closing", "f8"),
        ("pace", "f8"),  # 1 / speed
        ("turn", "i8"),  # the machine to try at this turn: twins come in their order
    ]
)


def twins_of(shop: ShopProblem) -> np.ndarray:
    machine = shop.machine
    twins = np.zeros(len(machine), TWIN)
    twins["next"] = NO_TWIN
    twins["first_closing"] = np.minimum(shop.window["closing"][machine["first_window"]], machine["deadline"])
    twins["pace"] = 1 / machine["speed"]
    groups: dict[Any, list[int]] = {}
    for at in np.lexsort((twins["first_closing"], openings(shop))).tolist():
        setups = shop.setup[machine["setup_table"][at]]
        tables = (shop.capacity[at], shop.fits[:, at], setups[machine["initial_class"][at]])
        kind = (
            machine["speed"][at],
            machine["setup_table"][at],
            openings(shop)[at],
            *(one.tobytes() for one in tables),
        )
        groups.setdefault(kind, []).append(at)
    for group in groups.values():
        twins["next"][group[:-1]] = group[1:]
        twins["has_twin"][group] = len(group) > 1
    twins["turn"] = np.concatenate(list(groups.values()))
    return twins


def final_machines(twins: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Each batch's machine, given the one that its chain was on, and the twin that it moved up to."""
    next_twin = twins["next"].tolist()
    chain_on = list(range(len(twins)))
    chains = []
    for machine, target in zip(sources.tolist(), targets.tolist(), strict=True):
        chain = chain_on[machine]
        while machine != target:
            chain_on[machine] = chain_on[next_twin[machine]]
            machine = next_twin[machine]
        chain_on[target] = chain
        chains.append(chain)
    return np.argsort(chain_on)[chains]


@inline
def _before_first_stop(shop: ShopProblem, machines: np.ndarray, machine: int) -> bool:
    return machines[unsigned(machine)].window == shop.machine[unsigned(machine)].first_window


@inline
def run_on(
    shop: ShopProblem,
    twins: np.ndarray,
    machines: np.ndarray,
    machine: int,
    family: int,
    release: float,
    duration: float,
) -> Any:
    """The start, end, window and set-up cost of a batch after a machine's chain, and the twin that then has it."""
    before = machines[unsigned(machine)]
    setup = setup_between(shop, machine, before.setup_class, shop.setup_class[np.uint64(family)])
    duration /= shop.machine[unsigned(machine)].speed
    start = max(before.end + setup.time, release)
    end = start + duration
    target = machine
    if _before_first_stop(shop, machines, machine):
        while twins[unsigned(target)].next != NO_TWIN:
            twin = twins[unsigned(target)].next
            may_move_down = machines[unsigned(twin)].end <= min(end, twins[unsigned(target)].first_closing)
            if not (may_move_down and _before_first_stop(shop, machines, twin)):
                break
            target = twin
        if end <= twins[unsigned(target)].first_closing:
            return start, end, shop.machine[unsigned(target)].first_window, setup.cost, target
    start, window = earliest_start(shop, before.end, np.int64(before.window), setup.time, release, duration)
    return start, start + duration, window, setup.cost, machine


@inline
def move_up(twins: np.ndarray, machines: np.ndarray, machine: int, target: int) -> None:
    """Make room on the target twin for the machine's chain: those between move down."""
    while machine != target:
        twin = twins[unsigned(machine)].next
        machines[unsigned(machine)].end = machines[unsigned(twin)].end
        machines[unsigned(machine)].setup_class = machines[unsigned(twin)].setup_class
        machine = twin


@inline
def machine_for(shop: ShopProblem, twins: np.ndarray, machines: np.ndarray, slot: np.record, job: int) -> Any:
    """The one that the slot names, or else the one on which it ends first; and its ``run_on``.

    Unless the job is ANY_JOB, only machines that fit it count. Of equal machines, the first free is taken.
    """
    is_named = slot.machine != ANY_MACHINE and shop.capacity[unsigned(slot.machine), slot.family] >= 0
    best = 0
    best_run = (0.0, 0.0, 0, 0.0, 0)
    least = np.inf
    for turn in range(1 if is_named else len(machines)):
        machine = slot.machine if is_named else twins[turn].turn
        k = unsigned(machine)
        tie_break = 1e-9 * machines[k].end
        if max(machines[k].end, slot.wait) + slot.longest * twins[k].pace + tie_break >= least:
            continue
        if shop.capacity[k, slot.family] >= 0 if job == ANY_JOB else shop.fits[unsigned(job), k]:
            run = run_on(shop, twins, machines, machine, slot.family, slot.wait, slot.longest)
            overtime = run[1] > shop.machine[unsigned(run[4])].deadline
            rank = run[1] + tie_break + overtime * _OVERTIME_RANK * shop.mean_duration
            if rank < least:
                best, best_run, least = machine, run, rank
    return best, best_run


def on_machines(shop: ShopProblem, solution: Solution) -> Solution:
    """The batches of a solution for other machines, each in turn where it ends first. Any machine must suit any."""
    job, first = shop.job[solution.jobs], solution.first[:-1]
    slots = np.empty(len(first), SLOT)
    slots["machine"] = ANY_MACHINE
    slots["family"] = job["family"][first]
    slots["wait"] = np.maximum.reduceat(job["release"], first)
    slots["longest"] = np.maximum.reduceat(job["duration"], first)
    twins = twins_of(shop)
    sources, targets = np.zeros((2, len(slots)), np.int64)
    _choose_machines(shop, twins, idle_machines(shop), slots, sources, targets)
    return shop_solution(shop, solution.jobs, np.diff(solution.first), final_machines(twins, sources, targets))


@kernel
def _choose_machines(
    shop: ShopProblem,
    twins: np.ndarray,
    machines: np.ndarray,
    slots: np.ndarray,
    sources: np.ndarray,
    targets: np.ndarray,
) -> None:
    for at in range(len(slots)):
        machine, (_, end, window, _, twin) = machine_for(shop, twins, machines, slots[at], ANY_JOB)
        move_up(twins, machines, machine, twin)
        occupy(shop, machines[twin], slots[at].family, end, window)
        sources[at], targets[at] = machine, twin

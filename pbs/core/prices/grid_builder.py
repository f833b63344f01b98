"""Round a shop's layout to the steps of a grid.

A grid that guides a search rounds to the nearest step. A *relaxation* rounds in the schedule's favour: a batch that
starts at the time ``s`` and lasts ``p`` becomes an arc of ``floor(p / step_length)`` steps from the step that holds
``s``, so it cannot overlap the next arc. Its jobs are charged for the earliest end that such a batch can have. A job
may also be *postponed*: it starts at the horizon and needs no machine. Every feasible schedule is therefore a set of
paths, at no higher cost. No arc of a relaxation may be shorter than a step.
"""

import numpy as np

from pbs.core.prices import shop_grid as tables
from pbs.core.prices.shop_grid import BARRED, NO_JOB, ShopGrid
from pbs.core.prices.shop_layout import ALWAYS_STAFFED, Arc, MachineType, ShopLayout
from pbs.core.prices.step_calendar import Clock, can_start, unloading_times, windows_of
from pbs.core.primitives.bits import WORD_BITS
from pbs.core.primitives.vectors import WIDTH, round_up_to_width
from pbs.core.shop.job_limits import earliest_ends, least_overheads
from pbs.core.shop.shop_problem import ShopProblem, first_openings

_MIN_HUB_TARGETS = 3  # The hub is used if it replaces at least this many transitions of a node.


def make_shop_grid(layout: ShopLayout, clock: Clock) -> ShopGrid:
    """Return the grid of a layout."""
    return _GridBuilder(layout, clock).grid()


def _typical_price(shop: ShopProblem) -> float:
    """Return the order of magnitude of a job's price. A few very heavy jobs do not change it."""
    job = shop.job
    delay_cost = (job["tardy_rate"] + job["flow_rate"]) * shop.mean_duration + job["late_cost"]
    cost = delay_cost / 2 + least_overheads(shop)
    return float(np.median(cost[cost > 0]) if cost.any() else shop.setup["cost"].max() or 1.0)


def _single(values: np.ndarray, upwards: bool = False) -> np.ndarray:
    """Round to single precision in one direction, by default downwards."""
    exact = np.clip(values, -BARRED, BARRED)
    rounded = exact.astype(np.float32)
    is_on_wrong_side = rounded < exact if upwards else rounded > exact
    return np.where(is_on_wrong_side, np.nextafter(rounded, np.float32(np.inf if upwards else -np.inf)), rounded)


class _Rows:
    """The rows of a table, of which each is stored only once."""

    def __init__(self) -> None:
        self.rows: list[np.ndarray] = []
        self._index_of: dict[bytes, int] = {}

    def add(self, row: np.ndarray) -> int:
        """Return the index of the row."""
        index = self._index_of.setdefault(row.tobytes(), len(self.rows))
        if index == len(self.rows):
            self.rows.append(row)
        return index


class _GridBuilder:
    """Collects the tables of a ``ShopGrid``."""

    def __init__(self, layout: ShopLayout, clock: Clock) -> None:
        self.layout = layout
        self.shop = layout.shop
        self.clock = clock
        self.cost_unit = _typical_price(self.shop)
        longest = max(max(kind.durations) for kind in layout.kinds)
        overhang = int(clock.to_steps(np.array(max(longest, self.shop.setup["time"].max()))))
        # An odd number of cache lines per row keeps the rows from competing for the same places in the cache.
        self.row_length = ((clock.steps + overhang) // (2 * WIDTH) + 2 | 1) * 2 * WIDTH
        self.gain_rows: dict[tuple[int, int], int] = {}  # by kind and capacity
        self.calendars = _Rows()
        self.calendars.add(np.zeros(self.row_length, np.float32))
        self.calendar_rows: dict[tuple[int, float], int] = {}  # by first window and duration
        self.arcs: list[tuple] = []
        self.nodes: list[tuple] = []
        self.transitions: list[np.ndarray] = []
        self.transition_count = 0
        most_nodes = max(len(machine_type.arcs) for machine_type in layout.types)
        self.entry = np.zeros((len(self.shop.machine), most_nodes), tables.ENTRY)

    def grid(self) -> ShopGrid:
        layout = self.layout
        job, column, family = self._job_tables()
        kind, members, end = self._kind_tables()
        types = np.array([self._add_type(machine_type) for machine_type in layout.types], tables.TYPE)
        types["end_machine"] = np.cumsum([len(machine_type.machines) for machine_type in layout.types])
        types["first_machine"][1:] = types["end_machine"][:-1]
        has_latest_starts = (job[tables.LAST_STEP][column["job"] != NO_JOB] < self.clock.steps).any()
        return ShopGrid(
            job=job,
            column=column,
            family=family,
            kind=kind,
            members=members,
            end=end,
            gain_units=np.array([capacity for _, capacity in self.gain_rows]),
            calendar=np.array(self.calendars.rows),
            arc=np.array(self.arcs, tables.ARC),
            node=np.array(self.nodes, tables.NODE),
            transition=np.concatenate(self.transitions),
            type=types,
            machines=np.concatenate([machine_type.machines for machine_type in layout.types]),
            entry=self.entry,
            has_other_terms=bool(has_latest_starts or job[tables.LATE_COST].any() or job[tables.FLOW_RATE].any()),
            is_relaxation=layout.is_relaxation,
            steps=self.clock.steps,
            row_length=self.row_length,
            origin=self.clock.origin,
            step_length=float(self.clock.step_length),
            cost_unit=self.cost_unit,
        )

    def _in_steps(self, times: np.ndarray) -> np.ndarray:
        """Return times in steps, without rounding them."""
        return (times - self.clock.origin) / self.clock.step_length

    def _job_tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        layout = self.layout
        family = np.zeros(len(layout.jobs), tables.FAMILY)
        family["job_count"] = [len(jobs) for jobs in layout.jobs]
        family["largest_units"] = [units.max(initial=0) for units in layout.units]
        family["has_unit_sizes"] = [(units == 1).all() for units in layout.units]
        widths = np.array([round_up_to_width(len(jobs)) for jobs in layout.jobs])
        family["first_column"] = np.cumsum(widths) - widths
        columns = np.concatenate(
            [first + np.arange(count) for first, count in family[["first_column", "job_count"]].tolist()]
        )
        jobs = np.concatenate(layout.jobs)

        source = self.shop.job[jobs]
        earliest_end = earliest_ends(self.shop)[jobs]
        late_cost = np.where(earliest_end > source["due"], 0.0, source["late_cost"])
        due = np.maximum(source["due"], earliest_end)
        rate_unit = self.cost_unit / self.clock.step_length
        job = np.zeros((tables.JOB_ROWS, widths.sum()), np.float32)
        job[tables.FIRST_STEP] = self.clock.steps
        job[tables.FIRST_STEP, columns] = self.clock.step_at(source["release"])
        job[tables.LAST_STEP, columns] = self.clock.last_step_by(source["latest_start"])
        job[tables.EARLIEST_END, columns] = _single(self._in_steps(earliest_end), upwards=True)
        job[tables.DUE, columns] = _single(self._in_steps(due), upwards=True)
        job[tables.TARDY_RATE, columns] = _single(source["tardy_rate"] / rate_unit)
        job[tables.LATE_COST, columns] = _single(late_cost / self.cost_unit)
        job[tables.FLOW_RATE, columns] = _single(source["flow_rate"] / rate_unit)

        horizon = self.clock.first_moments()[-1]
        postponed_end = horizon + source["duration"] / self.shop.machine["speed"].max()
        postponed_cost = source["tardy_rate"] * np.maximum(postponed_end - due, 0) + late_cost * (postponed_end > due)
        postponed_cost += source["flow_rate"] * np.maximum(postponed_end - earliest_end, 0)
        postponed_cost += least_overheads(self.shop)[jobs]
        must_start_earlier = np.minimum(source["latest_start"], self.shop.machine["deadline"].max()) < horizon
        column = np.zeros(job.shape[1], tables.COLUMN)
        column["job"] = NO_JOB
        column["job"][columns] = jobs
        column["units"][columns] = np.concatenate(layout.units)
        job[tables.UNITS] = column["units"]
        column["max_price"][columns] = np.where(must_start_earlier, np.inf, postponed_cost / self.cost_unit)
        return job, column, family

    def _kind_tables(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        clock = self.clock
        is_relaxation = self.layout.is_relaxation
        starts = (
            clock.first_moments()[:-1] if is_relaxation else clock.origin + np.arange(clock.steps) * clock.step_length
        )
        records = []
        words = []
        word_count = 0
        ends = _Rows()
        for index, kind in enumerate(self.layout.kinds):
            end = starts + (min(kind.durations) if is_relaxation else np.mean(kind.durations))
            if kind.staffed_like != ALWAYS_STAFFED:
                end = unloading_times(windows_of(self.shop, kind.staffed_like), end)
            first_gain_row = len(self.gain_rows)
            for capacity in sorted(kind.capacities):
                self.gain_rows[index, capacity] = len(self.gain_rows)
            end_row = ends.add(_single(self._in_steps(end)))
            records.append((kind.family, end_row, word_count, first_gain_row, len(self.gain_rows)))
            padded = np.append(kind.is_member, np.zeros(-len(kind.is_member) % WORD_BITS, np.bool_))
            words.append(np.packbits(padded, bitorder="little").view("<i8"))
            word_count += len(words[-1])
        return np.array(records, tables.KIND), np.concatenate(words), np.array(ends.rows)

    def _calendar_row(self, machine: int, duration: float) -> int:
        """Return the row that bars the steps in which a batch of this duration cannot start on a machine."""
        record = self.shop.machine[machine]
        key = (record["first_window"], duration)
        if key not in self.calendar_rows:
            is_allowed = can_start(self.clock, windows_of(self.shop, machine), record["deadline"], duration)
            row = np.zeros(self.row_length, np.float32)
            row[: self.clock.steps][~is_allowed] = BARRED
            # No path begins before the machine is free, so these steps need no row of their own.
            row[: self.clock.step_at(self.shop.window["opening"][record["first_window"]])] = 0
            self.calendar_rows[key] = self.calendars.add(row)
        return self.calendar_rows[key]

    def _add_type(self, machine_type: MachineType) -> tuple:
        """Add the nodes, arcs, transitions and entries of a type, and return its TYPE record."""
        shop = self.shop
        machine = machine_type.machines[0]
        families = sorted(machine_type.arcs, key=lambda family: machine_type.arcs[family][0].duration)
        arcs = [machine_type.arcs[family] for family in families]
        calendar_row = self._calendar_row(machine, 0.0)
        table = shop.setup[shop.machine["setup_table"][machine]]
        classes = shop.setup_class[families]
        # Rounding a batch and the set-up after it as one length loses less. But with a calendar, a pause may part them.
        remainders = np.array([self._remainder(node_arcs) * (calendar_row == 0) for node_arcs in arcs])
        setups = table[np.ix_(classes, classes)]
        setup_steps = self.clock.to_steps(setups["time"] + remainders[:, None])
        setup_costs = self._setup_costs(setups)
        counts, uses_hub = self._add_transitions(setup_steps, setup_costs)

        first_node = len(self.nodes)
        short_nodes = 0
        for index, (family, node_arcs, count) in enumerate(zip(families, arcs, counts.tolist(), strict=True)):
            first_arc = len(self.arcs)
            steps = np.maximum(self.clock.to_steps(np.array([arc.duration for arc in node_arcs])), 1)
            short_nodes += steps[0] < WIDTH
            for arc, arc_steps in zip(node_arcs, steps, strict=True):
                cost = (shop.batch_cost + shop.run_time_rate * arc.duration) / self.cost_unit
                gain_row = self.gain_rows[arc.kind, arc.capacity]
                arc_calendar = self._calendar_row(machine, arc.duration)
                self.arcs.append((arc.kind, gain_row, arc_calendar, arc_steps, min(cost, BARRED)))
            transitions = (self.transition_count, self.transition_count + count)
            repetition = (setup_steps[index, index], setup_costs[index, index])
            self.nodes.append((family, first_arc, len(self.arcs), *transitions, *repetition))
            self.transition_count += count

        first_setups = table[np.ix_(shop.machine["initial_class"][machine_type.machines], classes)]
        place = (machine_type.machines, slice(len(families)))
        self.entry["free_step"][place] = self.clock.step_at(first_openings(shop)[machine])
        self.entry["setup_steps"][place] = self.clock.to_steps(first_setups["time"])
        self.entry["step"][place] = self.clock.step_at(first_openings(shop)[machine] + first_setups["time"])
        self.entry["cost"][place] = self._setup_costs(first_setups)
        return first_node, len(families), short_nodes, uses_hub, calendar_row, 0, 0

    def _remainder(self, arcs: list[Arc]) -> float:
        """Return by how much the batches of a node are longer than its arcs, at least."""
        if len(arcs) > 1 and not self.layout.is_relaxation:
            return 0.0
        durations = np.array([arc.duration for arc in arcs])
        return float((durations - np.maximum(self.clock.to_steps(durations), 1) * self.clock.step_length).min())

    def _setup_costs(self, setups: np.ndarray) -> np.ndarray:
        return np.where(setups["violation"], BARRED, _single(setups["cost"] / self.cost_unit))

    def _add_transitions(self, steps: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, bool]:
        """Add the transitions of a type. Return how many each node has, and whether any leads to the hub.

        The hub replaces a node's longest and dearest set-ups, since it offers no other target a better way.
        """
        is_allowed = costs < BARRED
        is_change = ~np.eye(len(steps), dtype=np.bool_)
        hub_steps = steps.max(axis=1, keepdims=True, initial=0)
        hub_costs = costs.max(axis=1, keepdims=True, initial=0)
        is_worst = is_change & (steps == hub_steps) & (costs == hub_costs)
        uses_hub = is_allowed.all(axis=1, keepdims=True) & (is_worst.sum(axis=1, keepdims=True) >= _MIN_HUB_TARGETS)
        is_kept = np.hstack((is_allowed & is_change & ~(is_worst & uses_hub), uses_hub))

        offsets = np.hstack((steps, hub_steps)) + np.arange(len(steps) + 1) * self.row_length
        transitions = np.empty(is_kept.sum(), tables.TRANSITION)
        transitions["offset"] = offsets[is_kept]
        transitions["cost"] = np.hstack((costs, hub_costs))[is_kept]
        self.transitions.append(transitions)
        return is_kept.sum(axis=1), bool(uses_hub.any())

"""Random shops that mix all constraints and objective terms, and their optimal cost by enumeration.

The costs are calculated without any of the timing or checking code of pbs. Recorded results depend on the exact order
of the random draws in ``random_shop``.
"""

import dataclasses
import functools
import itertools
import math
import random

import pbs

TERMS = ("tardiness", "late_jobs", "flow_time", "makespan", "run_time", "batches", "setup_cost")
TERMS_IN_TIME_UNITS = ("tardiness", "flow_time", "makespan", "run_time")


def random_shop(seed, jobs=5, machines=None, time=1, money=1, limits=True, calendars=False):
    """Return a random shop, which has each feature with probability one half.

    ``time`` and ``money`` change the units, and not the problem. Without ``limits`` there are no latest starts and no
    downtime without end, which are the constraints that can leave a shop without a feasible schedule. With
    ``calendars``, machines may be unstaffed, and with ``limits`` too, changeovers may be forbidden.
    """
    draw = random.Random(seed)
    machine_names = "ABCDEFGH"[: machines or draw.randint(1, 3)]
    families = "xyz"[: draw.randint(1, 3)]
    features = "capacity speed families downtime eligible longest latest family setups sizes times"
    has = {feature: draw.random() < 0.5 for feature in features.split()}
    horizon = max(6, 2 * jobs // len(machine_names))

    def maybe(feature, value, otherwise=None):
        """Return ``value`` for 60% of the jobs or machines, if the shop has the feature."""
        return value if has[feature] and draw.random() < 0.6 else otherwise

    def random_subset(names):
        return draw.sample(names, draw.randint(1, len(names)))

    def random_downtime():
        starts = [draw.randint(0, 2 * horizon) for _ in range(draw.randint(1, 3))]
        lengths = [0, 1, 3, 6, math.inf if limits else 2]
        return [(time * start, time * (start + draw.choice(lengths))) for start in starts]

    machine_list = [
        pbs.Machine(
            name,
            time * draw.choice([0, 0, 3]),
            capacity=maybe("capacity", draw.randint(2, 5)),
            speed=maybe("speed", draw.choice([0.5, 2]), 1),
            families=None if name == "A" else maybe("families", random_subset(families)),  # A can run every family.
            downtime=maybe("downtime", random_downtime(), ()),
            initial_family=draw.choice([None, *families]),
        )
        for name in machine_names
    ]
    family_time = {family: draw.randint(1, 5) for family in families}
    job_list = []
    for _ in range(jobs):
        family = draw.choice(families)
        release = draw.randint(0, horizon)
        duration = maybe("times", draw.randint(1, 5), family_time[family])
        qualified = [machine.name for machine in machine_list if machine.families is None or family in machine.families]
        job_list.append(
            pbs.Job(
                family=family,
                processing_time=time * duration,
                size=maybe("sizes", 2, 1),
                release=time * release,
                due=time * (release + draw.randint(0, horizon)),
                weight=draw.randint(0, 5),
                eligible_machines=maybe("eligible", random_subset(qualified)),
                max_processing_time=maybe("longest", time * (duration + draw.randint(0, 1))),
                latest_start=maybe("latest", time * (release + draw.randint(0, 2 * horizon))) if limits else None,
            )
        )
    possible_setups = list(itertools.product([*families, "*"], [*families, "*"], [None, *machine_names]))
    setup_count = 6 if has["setups"] else 0
    setups = [
        pbs.Setup(before, after, time * draw.randint(0, 3), draw.randint(0, 4), machine)
        for before, after, machine in draw.sample(possible_setups, setup_count)
    ]
    objective = {}
    for term in draw.sample(TERMS, draw.randint(1, 3)):
        term_unit = time if term in TERMS_IN_TIME_UNITS else 1
        objective[term] = money * draw.choice([0.5, 1, 4]) / term_unit
    family_capacity = {families[0]: 2} if has["family"] else None
    if calendars:
        machine_list = [
            dataclasses.replace(machine, unstaffed=random_unstaffed(draw, horizon, time, limits))
            for machine in machine_list
        ]
        if limits and draw.random() < 0.6:
            setups = with_forbidden_changeovers(draw, setups, possible_setups)
    return pbs.Instance(
        job_list, machine_list, 3, f"shop {seed}", setups=setups, family_capacity=family_capacity, objective=objective
    )


def random_unstaffed(draw, horizon, time, limits):
    """Return regular nights, or a few periods that may overlap, touch, have length 0 or never end, or none."""
    kind = draw.choice(["nights", "nights", "irregular", "irregular", "none"])
    if kind == "nights":
        day = draw.randint(7, 10)
        night = draw.randint(1, day - 4)
        pairs = [(start, start + night) for start in range(-draw.randint(0, day), 8 * horizon, day)]
    else:
        starts = [draw.randint(0, 2 * horizon) for _ in range(0 if kind == "none" else draw.randint(1, 5))]
        pairs = [(start, start + draw.choice([0, 1, 2, 3, 4, 6, 6, math.inf if limits else 2])) for start in starts]
    return [(time * start, time * end) for start, end in pairs]


def with_forbidden_changeovers(draw, setups, possible_setups):
    """Forbid some changeovers, mostly between two different families on all machines."""
    usual = [(a, b, machine) for a, b, machine in possible_setups if a != b and "*" not in (a, b) and machine is None]
    forbidden = {*draw.sample(usual, min(len(usual), draw.randint(1, 3))), draw.choice(possible_setups)}
    kept = [setup for setup in setups if (setup.before, setup.after, setup.machine) not in forbidden]
    return kept + [pbs.Setup(a, b, machine=machine, forbidden=True) for a, b, machine in sorted(forbidden, key=str)]


def setup_between(instance, machine, before, after):
    """Return the time and the cost of the most specific set-up that applies, or None if it is forbidden."""
    applicable = [
        setup
        for setup in instance.setups
        if setup.machine in (None, str(machine.name)) and setup.before in (before, "*") and setup.after in (after, "*")
    ]
    if before is None or not applicable:
        return 0, 0
    most_specific = min(applicable, key=lambda setup: (setup.machine is None, setup.before == "*", setup.after == "*"))
    return None if most_specific.forbidden else (most_specific.time, most_specific.cost)


@functools.cache
def joined(periods):
    """Return the periods with those that touch or overlap as one, since nobody comes in between them."""
    for first, second in itertools.permutations(range(len(periods)), 2):
        if periods[first][0] <= periods[second][0] <= periods[first][1]:
            both = (periods[first][0], max(periods[first][1], periods[second][1]))
            return joined((both, *(period for index, period in enumerate(periods) if index not in (first, second))))
    return periods


def run_batch(instance, machine, free_at, last_family, batch):
    """Return a batch's earliest end and its cost without the makespan, or None if it cannot run on the machine."""
    jobs = [instance.jobs[job] for job in batch]
    family = jobs[0].family
    longest = max(job.processing_time for job in jobs)
    capacity = min(machine.capacity or instance.capacity, instance.family_capacity.get(family, math.inf))
    if (
        any(job.family != family or longest > (job.max_processing_time or math.inf) for job in jobs)
        or any(job.eligible_machines and str(machine.name) not in job.eligible_machines for job in jobs)
        or (machine.families is not None and family not in machine.families)
        or sum(job.size for job in jobs) > capacity
    ):
        return None

    setup = setup_between(instance, machine, last_family, family)
    if setup is None:
        return None
    setup_time, setup_cost = setup
    unstaffed = [(-1 if away == 0 < back else away, back) for away, back in joined(machine.unstaffed)]
    duration = longest / machine.speed
    start = max(free_at + setup_time, *(job.release for job in jobs))
    # The set-up and the batch run back to back, and neither may overlap downtime. The set-up and the start need staff.
    while blocked_until := [
        *(up for down, up in machine.downtime if start - setup_time < up and start + duration > down),
        *(back for away, back in unstaffed if start - setup_time < back and start > away),
    ]:
        start = max(blocked_until) + setup_time
    if start == math.inf or any(job.latest_start is not None and start > job.latest_start for job in jobs):
        return None

    end = max([start + duration, *(back for away, back in unstaffed if away < start + duration < back)])
    if end == math.inf:
        return None
    values = {
        "tardiness": sum(job.weight * max(0, end - job.due) for job in jobs),
        "late_jobs": sum(job.weight for job in jobs if end > job.due),
        "flow_time": sum(job.weight * (end - job.release) for job in jobs),
        "run_time": duration,
        "batches": 1,
        "setup_cost": setup_cost,
    }
    return end, sum(factor * values.get(term, 0) for term, factor in instance.objective.items())


def cost_of(instance, batches):
    """Return the cost of (machine index, jobs) pairs in running order, or infinity if they violate a constraint."""
    free_at = [machine.free_at for machine in instance.machines]
    last_family = [machine.initial_family for machine in instance.machines]
    total = makespan = 0
    for machine, batch in batches:
        outcome = run_batch(instance, instance.machines[machine], free_at[machine], last_family[machine], batch)
        if outcome is None:
            return math.inf
        end, cost = outcome
        free_at[machine] = end
        last_family[machine] = instance.families[batch[0]]
        total += cost
        makespan = max(makespan, end)
    return total + instance.objective.get("makespan", 0) * makespan


def brute_force(instance):
    """Return the optimal cost, or infinity if no schedule is feasible.

    The machines are filled in turn. At each step, the current one either runs any batch of the remaining jobs or stops.
    """
    machines = instance.machines

    def best_from_machine(remaining, machine, makespan):
        return best_cost(remaining, machine, machines[machine].free_at, machines[machine].initial_family, makespan)

    @functools.cache
    def best_cost(remaining, machine, free_at, last_family, makespan):
        if not remaining:
            return instance.objective.get("makespan", 0) * makespan
        costs = [math.inf]
        if machine + 1 < len(machines):
            costs.append(best_from_machine(remaining, machine + 1, makespan))
        for size in range(1, len(remaining) + 1):
            for batch in itertools.combinations(remaining, size):
                if outcome := run_batch(instance, machines[machine], free_at, last_family, batch):
                    end, cost = outcome
                    rest = tuple(job for job in remaining if job not in batch)
                    family = instance.families[batch[0]]
                    costs.append(cost + best_cost(rest, machine, end, family, max(makespan, end)))
        return min(costs)

    return best_from_machine(tuple(range(len(instance))), 0, 0)

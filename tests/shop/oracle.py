"""Random shops that mix all rules and terms, and their least cost by enumeration. It shares no code with pbs."""

import functools
import itertools
import math
import random

import pbs

TERMS = ("tardiness", "late_jobs", "flow_time", "makespan", "run_time", "batches", "setup_cost")


def random_shop(seed, jobs=5, machines=None, time=1, money=1, limits=True):
    """Each rule is there half of the time. ``time`` and ``money`` change the units, and not the problem."""
    draw = random.Random(seed)
    names = "ABCDEFGH"[: machines or draw.randint(1, 3)]
    families = "xyz"[: draw.randint(1, 3)]
    rules = "capacity speed families downtime eligible longest latest family setups sizes times"
    has = {rule: draw.random() < 0.5 for rule in rules.split()}
    span = max(6, 2 * jobs // len(names))

    def maybe(rule, value, otherwise=None):
        return value if has[rule] and draw.random() < 0.6 else otherwise

    def stops():
        starts = [draw.randint(0, 2 * span) for _ in range(draw.randint(1, 3))]
        lengths = [0, 1, 3, 6, math.inf if limits else 2]
        return [(time * start, time * (start + draw.choice(lengths))) for start in starts]

    plant = [
        pbs.Machine(
            name,
            time * draw.choice([0, 0, 3]),
            capacity=maybe("capacity", draw.randint(2, 5)),
            speed=maybe("speed", draw.choice([0.5, 2]), 1),
            families=None if name == "A" else maybe("families", draw.sample(families, draw.randint(1, len(families)))),
            downtime=maybe("downtime", stops(), ()),
            initial_family=draw.choice([None, *families]),
        )
        for name in names
    ]
    family_time = {family: draw.randint(1, 5) for family in families}
    listed = []
    for _ in range(jobs):
        family, release = draw.choice(families), draw.randint(0, span)
        duration = maybe("times", draw.randint(1, 5), family_time[family])
        able = [machine.name for machine in plant if machine.families is None or family in machine.families]
        listed.append(
            pbs.Job(
                family=family,
                processing_time=time * duration,
                size=maybe("sizes", 2, 1),
                release=time * release,
                due=time * (release + draw.randint(0, span)),
                weight=draw.randint(0, 5),
                eligible_machines=maybe("eligible", draw.sample(able, draw.randint(1, len(able)))),
                max_processing_time=maybe("longest", time * (duration + draw.randint(0, 1))),
                latest_start=maybe("latest", time * (release + draw.randint(0, 2 * span))) if limits else None,
            )
        )
    keys = list(itertools.product([*families, "*"], [*families, "*"], [None, *names]))
    setups = [
        pbs.Setup(before, after, time * draw.randint(0, 3), draw.randint(0, 4), machine)
        for before, after, machine in draw.sample(keys, 6 * has["setups"])
    ]
    objective = {}
    for term in draw.sample(TERMS, draw.randint(1, 3)):
        is_time = term in ("tardiness", "flow_time", "makespan", "run_time")
        objective[term] = money * draw.choice([0.5, 1, 4]) / (time if is_time else 1)
    family_capacity = {families[0]: 2} if has["family"] else None
    return pbs.Instance(
        listed, plant, 3, f"shop {seed}", setups=setups, family_capacity=family_capacity, objective=objective
    )


def setup_of(instance, machine, before, after):
    applying = [
        setup
        for setup in instance.setups
        if before is not None
        and setup.machine in (None, str(machine.name))
        and setup.before in (before, "*")
        and setup.after in (after, "*")
    ]
    closest = min(applying, key=lambda one: (one.machine is None, one.before == "*", one.after == "*"), default=None)
    return (closest.time, closest.cost) if closest else (0, 0)


def run_batch(instance, machine, free, last_family, batch):
    """Its end, and its cost without the makespan; None if it cannot run."""
    jobs = [instance.jobs[job] for job in batch]
    family, longest = jobs[0].family, max(job.processing_time for job in jobs)
    capacity = min(machine.capacity or instance.capacity, instance.family_capacity.get(family, math.inf))
    if (
        any(job.family != family or longest > (job.max_processing_time or math.inf) for job in jobs)
        or any(job.eligible_machines and str(machine.name) not in job.eligible_machines for job in jobs)
        or (machine.families is not None and family not in machine.families)
        or sum(job.size for job in jobs) > capacity
    ):
        return None
    setup_time, setup_cost = setup_of(instance, machine, last_family, family)
    duration = longest / machine.speed
    start = max(free + setup_time, *(job.release for job in jobs))
    while hit := [end for begin, end in machine.downtime if start - setup_time < end and start + duration > begin]:
        start = max(hit) + setup_time
    if start == math.inf or any(job.latest_start is not None and start > job.latest_start for job in jobs):
        return None
    end = start + duration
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
    """Of (machine index, jobs) in running order; infinite if they break a rule."""
    state = [(machine.free_at, machine.initial_family) for machine in instance.machines]
    total = makespan = 0
    for at, batch in batches:
        if (run := run_batch(instance, instance.machines[at], *state[at], batch)) is None:
            return math.inf
        state[at] = run[0], instance.families[batch[0]]
        total, makespan = total + run[1], max(makespan, run[0])
    return total + instance.objective.get("makespan", 0) * makespan


def brute_force(instance):
    """Machine after machine takes any batches of what is left. Infinite if no schedule is feasible."""
    machines = instance.machines

    @functools.cache
    def least(left, at, free, family, makespan):
        if not left:
            return instance.objective.get("makespan", 0) * makespan
        options = [math.inf]
        if at + 1 < len(machines):
            options.append(least(left, at + 1, machines[at + 1].free_at, machines[at + 1].initial_family, makespan))
        for size in range(1, len(left) + 1):
            for batch in itertools.combinations(left, size):
                if run := run_batch(instance, machines[at], free, family, batch):
                    rest = tuple(job for job in left if job not in batch)
                    options.append(run[1] + least(rest, at, run[0], instance.families[batch[0]], max(makespan, run[0])))
        return min(options)

    return least(tuple(range(len(instance))), 0, machines[0].free_at, machines[0].initial_family, 0)

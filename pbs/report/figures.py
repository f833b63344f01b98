"""What a planner wants to know about a schedule."""

from dataclasses import dataclass

from pbs.model.schedule import Schedule


@dataclass(frozen=True)
class Figures:
    late: list[tuple[str, float]]  # (job, tardiness), the dearest first
    batch_fill: float  # the mean share of the capacity
    machine_use: dict[str, float]  # the share of the time from when it is free, or first used, to the end of the plan


def figures_of(schedule: Schedule) -> Figures:
    instance, batches = schedule.instance, schedule.batches
    index, due, weight = instance.job_index, instance.due.tolist(), instance.weight.tolist()
    late = [(name, batch.end - due[index[name]]) for batch in batches for name in batch.jobs]
    late = sorted((entry for entry in late if entry[1] > 1e-9), key=lambda entry: -entry[1] * weight[index[entry[0]]])
    first, last = min(batch.start for batch in batches), max(batch.end for batch in batches)
    begin = {str(machine.name): max(first, machine.free_at) for machine in instance.machines}
    busy = dict.fromkeys(begin, 0.0)
    for batch in batches:
        busy[str(batch.machine)] += batch.end - batch.start
        begin[str(batch.machine)] = min(begin[str(batch.machine)], batch.start)
    use = {name: busy[name] / (last - begin[name]) if busy[name] else 0.0 for name in busy}
    return Figures(late, float(instance.size.sum()) / instance.capacity / len(batches), use)

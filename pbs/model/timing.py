"""When a machine's batches run, if each starts as early as it can."""

from collections.abc import Sequence

from pbs.model.instance import Instance
from pbs.model.limits import with_slack


class Timer:
    """Runs batches on an instance's machines, one after another. The kernels of ``shop`` do the same arithmetic."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.release = instance.release.tolist()
        self.processing_time = instance.processing_time.tolist()
        self.free = [float(machine.free_at) for machine in instance.machines]
        self.family = [machine.initial_family for machine in instance.machines]

    def run(self, machine: int, jobs: Sequence[int], start: float | None = None) -> tuple[float, float]:
        """The start and the end of a machine's next batch, which starts as early as it can unless told."""
        start, end = self.peek(machine, jobs, start)
        self.occupy(machine, end, self.instance.families[jobs[0]])
        return start, end

    def occupy(self, machine: int, until: float, family: str | int | None) -> None:
        self.free[machine] = until
        self.family[machine] = family

    def peek(self, machine: int, jobs: Sequence[int], start: float | None = None) -> tuple[float, float]:
        """Like ``run``, but the machine stays as it is."""
        family = self.instance.families[jobs[0]]
        duration = max([self.processing_time[job] for job in jobs]) / self.instance.machines[machine].speed
        if start is None:
            start = self._earliest(machine, family, max([self.release[job] for job in jobs]), duration)
        return start, start + duration

    def _earliest(self, machine: int, family: str, release: float, duration: float) -> float:
        """A batch that fits no window runs past the end of the last, where the checker finds it."""
        if not (self.instance.rules or self.instance.setups):  # a set-up may follow a family that has left
            return max(self.free[machine], release)
        shop = self.instance.shop
        setup_time, _ = shop.setup(self.instance.machines[machine].name, self.family[machine], family)
        for opening, closing in shop.windows[machine]:
            start = max(max(self.free[machine], opening) + setup_time, release)
            if start + duration <= with_slack(closing):
                break
        return start

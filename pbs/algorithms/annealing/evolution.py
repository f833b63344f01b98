"""The annealing driver: it spends a search's budget on parents, then on their children, then on polishing the best.

An algorithm supplies the three operations as ``Operators``, one object per thread, and calls the stages of an
``Evolution`` with its own shares of the budget. In each step of a stage, every thread makes one schedule.

A deadline is a value of ``search.progress()``, from 0 at the start of the search to 1 at its end.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Protocol

from pbs.algorithms.annealing.budget import partial_deadline
from pbs.algorithms.annealing.population import Population
from pbs.core.solution import Solution
from pbs.search.team import Team


class Operators(Protocol):
    """What one thread does for the driver. Each operation anneals until its deadline and returns the best it saw."""

    def parent(self, number: int, deadline: float) -> Solution:
        """Make a schedule from the starting solution. Parents are numbered from 0, so that they can differ in kind."""

    def child(self, better: Solution, other: Solution, deadline: float) -> Solution:
        """Make a schedule from a crossover of two members of the population."""

    def polish(self, solution: Solution, deadline: float) -> Solution:
        """Improve a schedule at low temperatures, which keep most of its structure."""

    def fit_to(self, solution: Solution) -> None:
        """Adapt the temperatures to a schedule that any thread has found. No operation runs during this call."""


class Evolution:
    """A population, and the stages that improve it. Every schedule that is made is also offered to the search."""

    def __init__(self, team: Team, operators: Sequence[Operators], population_size: int) -> None:
        self.team = team
        self.search = team.searches[0]
        self.operators = operators
        self.population = Population(population_size)

    @property
    def best(self) -> Solution:
        return self.population.members[0]

    def add_parents(self, deadline: float) -> None:
        """Make as many parents as the population holds. The first step runs even if the budget is already used."""
        threads = len(self.team)
        steps = self.population.size // threads
        for step, until in enumerate(self._step_deadlines(steps, deadline)):
            numbered = enumerate(self.operators, start=step * threads)
            self._add([partial(operators.parent, number, until) for number, operators in numbered])
            if not self.search.running():
                return

    def add_polished(self, solutions: Sequence[Solution], deadline: float) -> None:
        """Polish schedules that come from elsewhere, such as those for a relaxed problem, and add them as parents."""
        threads = len(self.team)
        for done in range(0, len(solutions), threads):
            share = min(1.0, threads / (len(solutions) - done))
            until = partial_deadline(self.search, share, deadline)
            work = zip(self.operators, solutions[done:], strict=False)
            self._add([partial(operators.polish, solution, until) for operators, solution in work])

    def add_children(self, steps: int, deadline: float, before_step: Callable[[], None] | None = None) -> None:
        """Cross random pairs of members. A child replaces one of its own parents, which preserves diversity."""
        for steps_left in range(steps, 0, -1):
            if before_step:
                before_step()
            if not self.search.running():
                return
            until = partial_deadline(self.search, 1 / steps_left, deadline)
            pairs = [self.population.draw_parents(self.search.random) for _ in self.operators]
            tasks = [
                partial(operators.child, better, other, until)
                for operators, (better, other) in zip(self.operators, pairs, strict=True)
            ]
            for child, parents in zip(self.team.step(tasks), pairs, strict=True):
                self._admit(child, rivals=parents)

    def polish_best(self, steps: int, deadline: float) -> None:
        """Polish the best member on every thread, and start each further step from the best result so far."""
        for until in self._step_deadlines(steps, deadline):
            if not self.search.running():
                return
            tasks = [partial(operators.polish, self.best, until) for operators in self.operators]
            for polished in self.team.step(tasks):
                self._admit(polished, rivals=[self.best])

    def add_member(self, solution: Solution) -> None:
        """Add a schedule as it is. In a full population, it has to beat the worst member."""
        self._admit(solution, rivals=self.population.members[-1:])

    def fit_to(self, solution: Solution) -> None:
        """Adapt the temperatures of every thread to a schedule."""
        for operators in self.operators:
            operators.fit_to(solution)

    def _step_deadlines(self, steps: int, deadline: float) -> Iterator[float]:
        """Divide what is left evenly at each step, so that a step that overran shortens all the later ones."""
        for steps_left in range(steps, 0, -1):
            yield partial_deadline(self.search, 1 / steps_left, deadline)

    def _add(self, tasks: Sequence[Callable[[], Solution]]) -> None:
        for solution in self.team.step(tasks):
            self.add_member(solution)

    def _admit(self, solution: Solution, rivals: list[Solution]) -> None:
        self.search.offer(solution)
        self.population.admit(solution, rivals)
        self.fit_to(solution)

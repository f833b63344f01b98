"""Beam search, which builds schedules from front to back, for few machines and jobs of different sizes or times.

Such instances have many deep local optima, because a good schedule packs its batches tightly and ends them just as
the next jobs are released. The beam search keeps many beginnings side by side, and so need not move between them.

One *pass* builds one schedule. Its result depends on the prices that rank the partial schedules, so each pass varies
the settings of the best pass so far.
"""

import numpy as np

from pbs.algorithms.annealing.budget import relative_effort
from pbs.algorithms.annealing.population import Population
from pbs.algorithms.twd import thres_for_full_batches
from pbs.core.primitives.jit import bind_arguments
from pbs.core.slots.beam_expansion import expand_nodes
from pbs.core.slots.beam_layers import MAX_WIDTH, best_batches, is_finished, new_beam, start_pass
from pbs.core.slots.beam_prices import PriceSettings, make_prices
from pbs.core.solution import Solution, make_solution, rank_of
from pbs.search.search import Search

# Beyond these limits, annealing does better in the same time.
_MAX_JOBS = 400
_MAX_MACHINES = 3
_MIN_EFFORT = 1.0  # a ``relative_effort``

# These constants are tuned.
_FIRST_SETTINGS = PriceSettings(duration_offset=0.15, size_exponent=0.95, time_price_factor=0.95, batch_influence=0.3)
_DEVIATIONS = PriceSettings(duration_offset=0.1, size_exponent=0.08, time_price_factor=0.12, batch_influence=0.25)
_LAYERS_PER_BATCH = 10  # A batch of mean length moves a partial schedule this many layers ahead.
_WIDTH_GROWTH = 2  # A pass is at most this many times as wide as the one before it.
_KEPT_SCHEDULES = 4

_WORK_PER_ITERATION = 15_000  # This much of the kernel's work takes about as long as a round of annealing.
_ITERATIONS_PER_CHUNK = 20
_ITERATIONS_PER_SET_UP = 10  # Computing the prices for a pass counts as this many iterations.


def suits_beam_search(search: Search) -> bool:
    """Return whether an instance is small enough, and the budget large enough, for the beam search to be tried."""
    problem = search.problem
    is_small = len(problem.job) <= _MAX_JOBS and len(problem.free) <= _MAX_MACHINES
    return is_small and relative_effort(search) >= _MIN_EFFORT


class BeamSearch:
    """Runs passes of the beam search on the budget of a search, and keeps their best schedules.

    The prices come from the schedule ``known``, until a pass finds a better one.
    """

    def __init__(self, search: Search, known: Solution) -> None:
        self.search = search
        job = search.problem.job
        self._order = np.lexsort((job["duration"], job["family"]))
        self._sorted_index = np.argsort(self._order)
        self._problem = search.problem._replace(job=job[self._order])
        self._beam = new_beam(self._problem)
        self._expand_nodes = bind_arguments(expand_nodes, self._problem, self._beam)
        self._known = known
        self._settings = _FIRST_SETTINGS
        self._width = 1
        self._results = Population(_KEPT_SCHEDULES)

    def run(self, passes: int, deadline: float) -> list[Solution]:
        """Run passes until the deadline, and return the best schedules of this and earlier runs, the best first.

        The passes grow wider for as long as ``passes`` of them would fit into the whole run.
        """
        search = self.search
        wanted_length = (deadline - search.progress()) / passes
        pass_length = 0.0
        while search.progress() + pass_length < deadline and search.running():
            began = search.progress()
            settings = self._draw_settings()
            solution = self.run_pass(settings, self._width, deadline)
            if solution is not None:
                self._keep(solution, settings)
            pass_length = search.progress() - began
            if _WIDTH_GROWTH * pass_length < wanted_length:
                self._width = min(_WIDTH_GROWTH * self._width, MAX_WIDTH)
                pass_length *= _WIDTH_GROWTH
        return self._results.members

    def run_pass(self, settings: PriceSettings, width: int, deadline: float) -> Solution | None:
        """Build a schedule, with at most ``width`` nodes per layer. Return None if none was finished in time."""
        search = self.search
        known = self._known
        prices = make_prices(self._problem, known._replace(jobs=self._sorted_index[known.jobs]), settings)
        mean_batch_length = float((known.end - known.start).mean()) or 1.0
        start_pass(self._problem, self._beam, width, _LAYERS_PER_BATCH / mean_batch_length)
        search.iterations += _ITERATIONS_PER_SET_UP
        while not is_finished(self._beam) and search.progress() < deadline and search.running():
            self._expand_nodes(prices, _ITERATIONS_PER_CHUNK * _WORK_PER_ITERATION)
            search.iterations += int(self._beam.status["work"][0]) // _WORK_PER_ITERATION

        batches = best_batches(self._beam)
        if batches is None:
            return None
        jobs, counts = batches
        return make_solution(search.problem, self._order[jobs], counts)

    def _draw_settings(self) -> PriceSettings:
        """Return a random variation of the best settings so far."""
        gauss = self.search.random.gauss
        varied = PriceSettings(*(abs(gauss(*normal)) for normal in zip(self._settings, _DEVIATIONS, strict=True)))
        return varied._replace(batch_influence=min(varied.batch_influence, 1.0))

    def _keep(self, solution: Solution, settings: PriceSettings) -> None:
        """Note the result of a pass. The best so far sets the settings, and may set the prices, of the next ones."""
        members = self._results.members
        if not members or solution.cost < members[0].cost:
            self._settings = settings
        self.search.offer(solution)
        self._results.admit(solution, rivals=members[-1:])
        self._known = min(self._known, solution, key=rank_of)


def warm_up_beam_search(search: Search) -> None:
    """Call the kernel, which a search on a short budget would not reach."""
    known = search.construct(thres_for_full_batches(search.problem), 1.0)
    BeamSearch(search, known).run_pass(_FIRST_SETTINGS, width=1, deadline=1.0)

"""The time-indexed model of a grid, with machines as a flow through time."""

import numpy as np

from pbs.core.bound.fixing import PLACE
from pbs.core.bound.grid import Grid, steps_in
from pbs.core.layout import Layout, from_lists, pack_in_release_order
from pbs.core.problem import Problem
from pbs.exact.model import Model


class TimeIndexedModel:
    """The model over ``places`` and the places of the schedule ``start``. Its costs are in ``unit``."""

    def __init__(
        self, problem: Problem, grid: Grid, places: np.ndarray, may_escape: np.ndarray, start: Layout, unit: float
    ) -> None:
        self.problem, self.grid, self.model = problem, grid, Model()
        model, shape = self.model, (len(grid.kind), grid.horizon, len(grid.item))
        own, batch = _places_of(grid, start)
        known = [np.ravel_multi_index((some["kind"], some["time"], some["item"]), shape) for some in (places, own)]
        keys = np.union1d(*known)
        arcs, self.arc = np.unique(keys // shape[2], return_inverse=True)
        self.item = keys % shape[2]
        kind, self.time = grid.kind[arcs // grid.horizon], arcs % grid.horizon
        arrival = np.minimum(self.time + kind["steps"], grid.horizon)
        item = grid.item[self.item]
        end = np.maximum(self.time[self.arc] * grid.step, item["release"])
        end += np.maximum(kind["duration"][self.arc], item["duration"])
        cost = item["weight"] * np.maximum(0, end - item["due"])

        first_of_batch = np.unique(batch, return_index=True)[1]
        running = np.bincount(np.searchsorted(arcs, known[1][first_of_batch] // shape[2]), minlength=len(arcs))
        supply = np.bincount(grid.starts, minlength=grid.horizon + 1)
        net = supply + np.bincount(arrival, running, len(supply)) - np.bincount(self.time, running, len(supply))
        escaped = ~np.isin(np.arange(len(grid.item)), own["item"])

        self.x = x = model.variables(np.isin(keys, known[1]), 1, cost / unit, whole=not grid.equal_sizes)
        self.y = y = model.variables(running, len(grid.starts), whole=True)
        idle = model.variables(np.cumsum(net), len(grid.starts))
        may_escape = may_escape | escaped
        self.escape = model.variables(escaped, may_escape, may_escape * grid.item["escape"] / unit)

        model.add(once := model.constraints(len(grid.item), 1, 1), self.escape)
        model.add(once[self.item], x)
        model.add(rows := model.constraints(len(x), high=0), x)
        model.add(rows, y[self.arc], -1)
        model.add(rows := model.constraints(len(y), high=0), y, -grid.capacity)
        model.add(rows[self.arc], x, item["size"])
        model.add(flow := model.constraints(len(supply), supply, supply), idle)
        model.add(flow[1:], idle[:-1], -1)
        model.add(flow[self.time], y)
        model.add(flow[arrival], y, -1)

    def escapes(self, values: np.ndarray) -> bool:
        return bool((values[self.escape] > 0.5).any())

    def layout(self, values: np.ndarray) -> Layout:
        """A feasible schedule near a solution. Where the model is exact and no job escapes, it has the same cost."""
        problem, size = self.problem, self.problem.job["size"]
        chosen = np.flatnonzero(values[self.x] > 0.5 + 1e-6)
        jobs, arc = self.grid.jobs[self.item[chosen]], self.arc[chosen]
        batches: list[list[int]] = []
        for at in sorted(set(arc.tolist()), key=self.time.__getitem__):
            bins: list[list[int]] = []
            for job in sorted(jobs[arc == at].tolist(), key=lambda job: -size[job]):
                fitting = next((held for held in bins if size[held].sum() + size[job] <= problem.capacity), None)
                bins.append([job]) if fitting is None else fitting.append(job)
            batches += bins
        others = np.setdiff1d(np.arange(len(size)), jobs)
        if len(others):
            packed, sizes = pack_in_release_order(problem, others)
            batches += [part.tolist() for part in np.split(packed, np.cumsum(sizes)[:-1])]
        return from_lists(problem, batches)


def _places_of(grid: Grid, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The place of each item in a schedule, and its batch. Those that start past the horizon escape."""
    batch_of = np.empty(len(layout.jobs), np.int64)
    batch_of[layout.jobs] = np.repeat(np.arange(len(layout.start)), np.diff(layout.first))
    batch = batch_of[grid.jobs]
    longest = np.zeros(len(layout.start), np.int64)
    np.maximum.at(longest, batch, np.arange(len(batch)))  # within a family, later items are longer
    places = np.zeros(len(batch), PLACE)
    places["item"], places["time"] = np.arange(len(batch)), steps_in(layout.start[batch], grid.step)
    places["kind"] = np.searchsorted(grid.kind["hi"], longest[batch], side="right")
    inside = places["time"] < grid.horizon
    return places[inside], batch[inside]

"""Convergence curves and the performance profile, as SVG."""

import io
import warnings
from typing import Any

import numpy as np
import pyarrow.compute as pc
from matplotlib import colormaps
from matplotlib.figure import Figure

from pbs.model.cost_comparison import RELATIVE_COST_TOLERANCE
from pbs.report.scores import Scores
from pbs.text import printable

_POINTS = 80


def _chart(lines: list[tuple[int, str, Any, Any]], **settings: Any) -> str:
    """Each line is (column, label, x, y); a column has the same look in every chart."""
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    drawn = [
        axes.step(x, y, where="post", color=colormaps["tab10"](at % 10), linestyle=("-", "--", ":")[at // 10 % 3])[0]
        for at, _, x, y in lines
    ]
    axes.set(**settings)
    axes.grid(alpha=0.3)
    labels = [printable(label)[:50].replace("$", r"\$") for _, label, _, _ in lines]
    figure.legend(drawn, labels, loc="outside right upper", frameon=False)
    buffer = io.StringIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a letter that the font lacks
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None, "Type": None, "Format": None})
    return buffer.getvalue()


def convergence(scores: Scores) -> str:
    """The mean RPI of the best schedule so far, from when every run has one."""
    runs, lines = scores.details(["trace", "runtime"]), []
    runs = runs.filter(scores.reference[runs["place"].to_numpy()] > 0)
    for at, column in enumerate(scores.columns):
        own = runs.filter(pc.equal(runs["column"], at))
        if not len(own):
            continue
        traces = own["trace"].combine_chunks()
        run, points = pc.list_parent_indices(traces).to_numpy(), traces.flatten()
        place, seconds = own["place"].to_numpy()[run], points.field("seconds").to_numpy()
        rpi = 100 * (1 - points.field("cost").to_numpy() / scores.reference[place])
        first = np.diff(run, prepend=-1) != 0
        rise = np.where(first, rpi, np.diff(rpi, prepend=0)) / column.runs[place] / (scores.reference > 0).sum()
        begin = max(seconds[first].max(), 1e-5)
        times = np.geomspace(begin, max(begin, seconds.max(), pc.max(own["runtime"]).as_py()) * 1.001, _POINTS)
        lines.append((at, column.label, times, np.bincount(np.searchsorted(times, seconds), rise, _POINTS).cumsum()))
    return _chart(lines, xscale="log", xlabel="seconds", ylabel="mean RPI (%)")


def performance_profile(scores: Scores) -> str:
    """The share of instances on which a variant's mean cost is within a factor of the best variant's."""
    means = np.array([column.mean for column in scores.columns])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.sort(np.where(means == 0, 1.0, means / means.min(axis=0)), axis=1)
    limit = max(1.01, np.quantile(ratios[np.isfinite(ratios)], 0.95))
    factors = np.linspace(1, limit, 400)
    lines = [
        (
            at,
            column.label,
            factors,
            100 * np.searchsorted(own, factors * (1 + RELATIVE_COST_TOLERANCE), "right") / len(own),
        )
        for at, (column, own) in enumerate(zip(scores.columns, ratios, strict=True))
    ]
    return _chart(lines, xlabel="mean cost / best variant's mean cost", ylabel="instances (%)", ylim=(-2, 102))

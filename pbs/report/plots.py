"""The plots of the HTML report, as SVG: convergence curves and a performance profile."""

import io
import warnings
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from matplotlib import colormaps
from matplotlib.figure import Figure

from pbs.model.cost_comparison import RELATIVE_COST_TOLERANCE
from pbs.report.scores import Column, Scores
from pbs.text import printable

_COLOUR_COUNT = 10  # The colour map "tab10" has this many colours.
_LINE_STYLES = ("-", "--", ":")  # When the colours run out, they repeat with the next style.
_MAX_LABEL_LENGTH = 50  # The legend cuts longer labels off.

_CONVERGENCE_POINTS = 80  # A convergence curve is sampled at this many times.
_EARLIEST_SECONDS = 1e-5  # The time axis is logarithmic, so it cannot start at 0.
_END_MARGIN = 1.001  # The time axis ends slightly late, so that the last improvement lies before the last sample.

_PROFILE_POINTS = 400  # A performance profile is sampled at this many cost ratios.
_PROFILE_QUANTILE = 0.95  # The ratio axis ends at this quantile of all ratios, so that outliers do not stretch it.
_MIN_PROFILE_END = 1.01  # The ratio axis reaches at least this far, even if all variants tie.


class _Curve(NamedTuple):
    """One line of a plot. The column index sets its colour and style, so that a variant looks the same in all plots."""

    column_index: int
    label: str
    x: np.ndarray
    y: np.ndarray


def convergence_plot(scores: Scores) -> str:
    """Plot the mean RPI of the best schedule so far against time, for each variant that has runs."""
    runs = scores.read_runs(["trace", "runtime"])
    has_rpi = scores.reference[runs["instance_index"].to_numpy()] > 0
    runs = runs.filter(has_rpi)
    curves = []
    for index, column in enumerate(scores.columns):
        column_runs = runs.filter(pc.equal(runs["column_index"], index))
        if len(column_runs):
            times, mean_rpis = _mean_rpi_over_time(scores, column, column_runs)
            curves.append(_Curve(index, column.label, times, mean_rpis))
    return _step_chart(curves, xscale="log", xlabel="seconds", ylabel="mean RPI (%)")


def _mean_rpi_over_time(scores: Scores, column: Column, runs: pa.Table) -> tuple[np.ndarray, np.ndarray]:
    """Return sample times and the mean RPI at each, starting when every run has found a schedule."""
    # The arrays below have one entry per improvement, for all runs in turn.
    traces = runs["trace"].combine_chunks()
    improvements = traces.flatten()
    run = pc.list_parent_indices(traces).to_numpy()
    instance = runs["instance_index"].to_numpy()[run]
    seconds = improvements.field("seconds").to_numpy()
    rpi = 100 * (1 - improvements.field("cost").to_numpy() / scores.reference[instance])
    is_first_of_run = np.diff(run, prepend=-1) != 0
    gain = np.where(is_first_of_run, rpi, np.diff(rpi, prepend=0))
    # The mean is taken over the runs of each instance, and then over the instances.
    gain_in_mean = gain / column.run_counts[instance] / (scores.reference > 0).sum()

    start = max(seconds[is_first_of_run].max(), _EARLIEST_SECONDS)
    end = max(start, seconds.max(), pc.max(runs["runtime"]).as_py()) * _END_MARGIN
    times = np.geomspace(start, end, _CONVERGENCE_POINTS)
    gain_per_sample = np.bincount(np.searchsorted(times, seconds), weights=gain_in_mean, minlength=_CONVERGENCE_POINTS)
    return times, gain_per_sample.cumsum()


def performance_profile(scores: Scores) -> str:
    """Plot the share of instances on which each variant's mean cost is within a given ratio of the best variant's."""
    means = np.array([column.mean for column in scores.columns])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(means == 0, 1.0, means / means.min(axis=0))
    ratios = np.sort(ratios, axis=1)
    axis_end = max(_MIN_PROFILE_END, np.quantile(ratios[np.isfinite(ratios)], _PROFILE_QUANTILE))
    thresholds = np.linspace(1, axis_end, _PROFILE_POINTS)
    curves = []
    for index, column in enumerate(scores.columns):
        counts_within = np.searchsorted(ratios[index], thresholds * (1 + RELATIVE_COST_TOLERANCE), "right")
        curves.append(_Curve(index, column.label, thresholds, 100 * counts_within / len(scores.names)))
    return _step_chart(curves, xlabel="mean cost / best variant's mean cost", ylabel="instances (%)", ylim=(-2, 102))


def _step_chart(curves: list[_Curve], **axis_settings: Any) -> str:
    """Draw the curves as step functions with a legend, and return the SVG."""
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    lines = []
    for curve in curves:
        repetition, colour_index = divmod(curve.column_index, _COLOUR_COUNT)
        style = _LINE_STYLES[repetition % len(_LINE_STYLES)]
        lines += axes.step(curve.x, curve.y, where="post", color=colormaps["tab10"](colour_index), linestyle=style)
    axes.set(**axis_settings)
    axes.grid(alpha=0.3)
    # Matplotlib would read the text between two dollar signs as a formula.
    labels = [printable(curve.label)[:_MAX_LABEL_LENGTH].replace("$", r"\$") for curve in curves]
    figure.legend(lines, labels, loc="outside right upper", frameon=False)
    buffer = io.StringIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Matplotlib warns about each character that its font lacks.
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None, "Type": None, "Format": None})
    return buffer.getvalue()

"""Draw the pictures in the documentation."""

from pathlib import Path

import numpy as np
import typer
from matplotlib.figure import Figure

import pbs
from benchmarks.common import published_results
from pbs.report.loading import load_scores
from pbs.report.published_costs import add_published
from pbs.store.stores import Stores

IMAGE_FOLDER = Path(__file__).parent.parent / "docs" / "images"
ALGORITHM_COLOURS = {"slots": "C3", "pils": "C0", "ils": "C9", "vns": "C2", "ig": "C1", "sa": "C4"}
_DPI = 110

# The two families in the picture of a slot move, and the colour that marks the release of its urgent job.
_FAMILY_DURATIONS = {"A": 2, "B": 3}
_FAMILY_COLOURS = {"A": "#8ecae6", "B": "#ffc971"}
_RELEASE_COLOUR = "#c1121f"


def rpi_against_time(location: str) -> Figure:
    """Plot each algorithm's mean RPI against its time limit, with a star for each published value."""
    scores = load_scores(Stores.at([location]), list(ALGORITHM_COLOURS))
    add_published(scores, published_results())
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    axes = figure.subplots()

    def plot_series(name: str, style: str, colour: str, marker_size: int) -> None:
        points = []
        for column in scores.columns:
            if column.label.split(" @")[0] == name:
                seconds_per_job = float(column.budget.split()[0])
                points.append((seconds_per_job, np.nanmean(scores.rpi(column.mean))))
        if points:
            times, rpis = zip(*sorted(points), strict=True)
            axes.plot(times, rpis, style, color=colour, label=name, markersize=marker_size)

    for algo, colour in ALGORITHM_COLOURS.items():
        plot_series(algo, "o-", colour, marker_size=5)
        plot_series(f"published {algo}", "*", colour, marker_size=12)
    title = f"{len(scores.names)} Chiang instances"
    axes.set(xscale="log", xlabel="seconds per job", ylabel="mean RPI (%)", title=title)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def slot_move() -> Figure:
    """Draw one move of the slot phase: two slots change places, and the fill rule assigns their jobs again."""
    figure = Figure(figsize=(8, 3), layout="constrained")
    slot_lists = {
        "Before": [("A", "a1 a2"), ("B", "b1 b3"), ("A", "a3 a4"), ("B", "b2 b4")],
        "Slots 2 and 3\nchange places": [("A", "a1 a2"), ("A", "a3 a4"), ("B", "b1 b2"), ("B", "b3 b4")],
    }
    axes = figure.subplots()
    for row, slots in enumerate(slot_lists.values()):
        start = 0
        for family, jobs in slots:
            duration = _FAMILY_DURATIONS[family]
            axes.barh(-row, duration, 0.6, left=start, color=_FAMILY_COLOURS[family], edgecolor="white")
            axes.text(start + duration / 2, -row, f"slot of {family}\n{jobs}", ha="center", va="center")
            start += duration
    axes.plot([3, 3], [0.3, 0.45], color=_RELEASE_COLOUR)
    axes.text(3, 0.47, "urgent b2 is released", ha="center", va="bottom", color=_RELEASE_COLOUR)
    axes.annotate(
        "B now starts after that, so the rule takes b2 and leaves b3",
        xy=(5.5, -1.3),
        xytext=(5, -1.6),
        ha="center",
        arrowprops={"arrowstyle": "-"},
    )
    axes.set(yticks=[0, -1], yticklabels=list(slot_lists), xlabel="time", ylim=(-1.75, 0.75), xlim=(0, 10))
    axes.spines[["top", "right", "left"]].set_visible(False)
    return figure


def main(store: str = "results/rpi_against_time") -> None:
    """Write all pictures to docs/images. --store holds the runs of the task rpi_against_time."""
    IMAGE_FOLDER.mkdir(exist_ok=True)
    example = pbs.read_instance("example", machines="Oven A,Oven B,Oven C", capacity=4)
    pbs.write_gantt(pbs.solve(example).schedule, IMAGE_FOLDER / "gantt.svg")
    plant = pbs.read_instance("example-plant")
    pbs.write_gantt(pbs.solve(plant).schedule, IMAGE_FOLDER / "shop.svg")
    slot_move().savefig(IMAGE_FOLDER / "slot_move.png", dpi=_DPI)
    rpi_against_time(store).savefig(IMAGE_FOLDER / "rpi_against_time.png", dpi=_DPI)


if __name__ == "__main__":
    typer.run(main)

"""The pictures of the docs. The plot is drawn from a store of the task rpi_against_time."""

from pathlib import Path

import numpy as np
import typer
from matplotlib.figure import Figure

import pbs
from benchmarks.common import published
from pbs.report.loading import load_scores
from pbs.report.published_costs import add_published
from pbs.store.stores import Stores

FOLDER = Path(__file__).parent.parent / "docs" / "images"
COLOURS = {"slots": "C3", "pils": "C0", "ils": "C9", "vns": "C2", "ig": "C1", "sa": "C4"}


def rpi_against_time(location: str) -> Figure:
    scores = load_scores(Stores.at([location]), list(COLOURS))
    add_published(scores, published())
    figure = Figure(figsize=(8, 4.4), layout="constrained")
    axes = figure.subplots()
    for algo, colour in COLOURS.items():
        for name, style in ((algo, "o-"), (f"published {algo}", "*")):
            columns = [column for column in scores.columns if column.label.split(" @")[0] == name]
            points = sorted(
                (float(column.budget.split()[0]), np.nanmean(scores.rpi(column.mean))) for column in columns
            )
            if points:
                axes.plot(
                    *zip(*points, strict=True), style, color=colour, label=name, markersize=5 if name == algo else 12
                )
    axes.set(xscale="log", xlabel="seconds a job", ylabel="mean RPI (%)", title=f"{len(scores.names)} Chiang instances")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def slot_move() -> Figure:
    """One move of phase 1: two slots change places, and the rule fills them anew."""
    figure = Figure(figsize=(8, 3), layout="constrained")
    lists = {
        "Before": [("A", "a1 a2"), ("B", "b1 b3"), ("A", "a3 a4"), ("B", "b2 b4")],
        "Slots 2 and 3\nchange places": [("A", "a1 a2"), ("A", "a3 a4"), ("B", "b1 b2"), ("B", "b3 b4")],
    }
    axes = figure.subplots()
    for row, batches in enumerate(lists.values()):
        start = 0
        for family, jobs in batches:
            length, colour = (2, "#8ecae6") if family == "A" else (3, "#ffc971")
            axes.barh(-row, length, 0.6, left=start, color=colour, edgecolor="white")
            axes.text(start + length / 2, -row, f"slot of {family}\n{jobs}", ha="center", va="center")
            start += length
    axes.plot([3, 3], [0.3, 0.45], color="#c1121f")
    axes.text(3, 0.47, "urgent b2 is released", ha="center", va="bottom", color="#c1121f")
    axes.annotate(
        "B now starts after that, so the rule takes b2 and leaves b3",
        (5.5, -1.3),
        (5, -1.6),
        ha="center",
        arrowprops={"arrowstyle": "-"},
    )
    axes.set(yticks=[0, -1], yticklabels=list(lists), xlabel="time", ylim=(-1.75, 0.75), xlim=(0, 10))
    axes.spines[["top", "right", "left"]].set_visible(False)
    return figure


def main(store: str = "results/rpi_against_time") -> None:
    FOLDER.mkdir(exist_ok=True)
    pbs.write_gantt(pbs.solve(pbs.read_instance("example", "Oven A,Oven B,Oven C", 4)).schedule, FOLDER / "gantt.svg")
    pbs.write_gantt(pbs.solve(pbs.read_instance("example-plant")).schedule, FOLDER / "shop.svg")
    slot_move().savefig(FOLDER / "slot_move.png", dpi=110)
    rpi_against_time(store).savefig(FOLDER / "rpi_against_time.png", dpi=110)


if __name__ == "__main__":
    typer.run(main)

"""The standard notes under a table: what the comparison is based on, and where it is uneven."""

from collections import defaultdict

import numpy as np

from pbs.report.fairness_notes import fairness_notes
from pbs.report.scores import Scores
from pbs.text import count_of


def standard_notes(scores: Scores) -> list[str]:
    """Return all notes for a table of RPIs or costs. The first names the reference cost."""
    return [*_reference_notes(scores), *run_notes(scores)]


def run_notes(scores: Scores) -> list[str]:
    """Return the notes that do not concern the reference cost: budgets, missing runs and unequal conditions."""
    return [*_budget_notes(scores), *scores.notes, *fairness_notes(scores)]


def _reference_notes(scores: Scores) -> list[str]:
    """Name the reference cost, and count the instances that have no RPI."""
    notes = [f"Reference: {scores.describe_reference()}. {count_of(len(scores.names), 'instance')}."]
    zero_count = int((scores.reference <= 0).sum())
    if zero_count:
        notes.append(f"Left out of every RPI: {count_of(zero_count, 'instance')} whose reference cost is 0.")
    missing_count = int(np.isnan(scores.reference).sum())
    if missing_count:
        notes.append(
            f"Left out of every RPI: {count_of(missing_count, 'instance')} "
            "for which the dispatching rule finds no feasible schedule."
        )
    return notes


def _budget_notes(scores: Scores) -> list[str]:
    """State the budget and the number of runs per instance, by column if the columns differ in them."""
    labels_of: dict[tuple[str, str], list[str]] = defaultdict(list)
    for column in scores.columns:
        fewest = column.run_counts.min()
        most = column.run_counts.max()
        run_count = f"{fewest}" if fewest == most else f"{fewest} to {most}"
        labels_of[column.budget, run_count].append(column.label)
    if len(labels_of) == 1:
        budget, run_count = next(iter(labels_of))
        return [f"Budget: {budget}. Runs per instance: {run_count}."]

    budgets = {budget for budget, _ in labels_of}
    notes = ["The budgets differ:" if len(budgets) > 1 else "The numbers of runs differ:"]
    for (budget, run_count), labels in labels_of.items():
        notes.append(f"{', '.join(labels)}: {budget}; runs per instance: {run_count}.")
    return notes

"""Whether the variants differ, taking each instance's mean RPI as one observation."""

import itertools

import numpy as np

from pbs.errors import InputError
from pbs.report.comparisons import basis
from pbs.report.report_table import Cell, Table, number, plain
from pbs.report.scores import Scores


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down correction, which scipy lacks."""
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(1.0, stepped)[np.argsort(order)]


def _pair(difference: np.ndarray) -> tuple[float, ...]:
    """The mean with its 95% interval, the rank-biserial correlation, and Wilcoxon's p."""
    from scipy import stats

    mean, error = difference.mean(), stats.sem(difference)
    low, high = stats.t.interval(0.95, len(difference) - 1, mean, error) if error else (mean, mean)
    unequal = difference[difference != 0]
    if not len(unequal):
        return mean, low, high, 0.0, 1.0
    ranks = stats.rankdata(np.abs(unequal))
    return mean, low, high, (np.sign(unequal) * ranks).sum() / ranks.sum(), stats.wilcoxon(unequal).pvalue


def significance(scores: Scores) -> list[Table]:
    from scipy import stats

    # Rounded, so that equal costs summed in another order still tie.
    rpi = np.round([scores.rpi(column.mean)[scores.reference > 0] for column in scores.columns], 9)
    if min(rpi.shape) < 2:
        raise InputError(
            "statistics need two or more variants, and two or more instances with a reference cost above 0"
        )
    labels = [column.label for column in scores.columns]
    ranks = Table("Friedman test", plain("variant", "mean rank", "mean RPI"))
    for label, rank, own in zip(labels, stats.rankdata(-rpi, axis=0).mean(axis=1), rpi, strict=True):
        ranks.rows.append([Cell(label), number(rank), number(own.mean())])
    if len(rpi) < 3:
        ranks.notes.append("The test needs three variants; for two, see the Wilcoxon test.")
    elif (rpi == rpi[0]).all():
        ranks.notes.append("All variants tie on every instance.")
    else:
        test = stats.friedmanchisquare(*rpi)
        ranks.notes.append(f"Chi-squared {test.statistic:.2f}, p = {test.pvalue:.3g}, over {rpi.shape[1]} instances.")

    pairs = list(itertools.combinations(range(len(rpi)), 2))
    results = np.array([_pair(np.round(rpi[a] - rpi[b], 9)) for a, b in pairs])
    names = ("A", "B", "RPI A - B", "95% from", "95% to", "effect size", "p", "Holm p", "better")
    table = Table("Pairwise Wilcoxon signed-rank tests", plain(*names))
    for (a, b), (*sizes, p), corrected in zip(pairs, results, holm(results[:, -1]), strict=True):
        better = "neither" if corrected >= 0.05 else labels[a if sizes[-1] > 0 else b]
        tests = [number(p, ".3g"), number(corrected, ".3g"), Cell(better)]
        table.rows.append([Cell(labels[a]), Cell(labels[b]), *(number(size, "+.2f") for size in sizes), *tests])
    table.notes = [
        "Effect size: rank-biserial correlation. Interval: Student's t. Better: Holm p under 0.05.",
        *basis(scores),
    ]
    return [ranks, table]

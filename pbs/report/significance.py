"""Statistical tests of whether the variants differ. A variant's mean RPI on one instance is one observation."""

import itertools
from typing import NamedTuple

import numpy as np

from pbs.errors import InputError
from pbs.report.report_table import Cell, Table, number_cell, ungrouped
from pbs.report.scores import Scores
from pbs.report.table_notes import standard_notes

_SIGNIFICANCE_LEVEL = 0.05  # A variant is called better if the corrected p-value is under this.
_CONFIDENCE_LEVEL = 0.95  # The released headers "95% from" and "95% to" state this level.
_RPI_DECIMALS = 9  # RPIs are rounded to this, so that equal costs still tie if they were summed in another order.
_MIN_FRIEDMAN_VARIANTS = 3  # SciPy's Friedman test refuses fewer.


class _PairedTest(NamedTuple):
    """The comparison of two variants, A and B, on the same instances."""

    mean_difference: float  # The RPI of A minus that of B.
    interval_low: float
    interval_high: float
    effect_size: float  # The rank-biserial correlation, which is positive if A is better.
    p_value: float  # From Wilcoxon's signed-rank test, before Holm's correction.


def significance_tables(scores: Scores) -> list[Table]:
    """Return the Friedman test of all variants, and the Wilcoxon tests of all pairs."""
    has_rpi = scores.reference > 0
    rpis = np.round([scores.rpi(column.mean)[has_rpi] for column in scores.columns], _RPI_DECIMALS)
    variant_count, instance_count = rpis.shape
    if variant_count < 2 or instance_count < 2:
        raise InputError(
            "statistics need two or more variants, and two or more instances with a reference cost above 0"
        )
    labels = [column.label for column in scores.columns]
    friedman = _friedman_table(labels, rpis)
    pairwise = _pairwise_table(labels, rpis)
    pairwise.notes += standard_notes(scores)
    return [friedman, pairwise]


def _friedman_table(labels: list[str], rpis: np.ndarray) -> Table:
    """List each variant's mean rank over the instances, with the result of the test in a note."""
    from scipy import stats

    table = Table("Friedman test", ungrouped("variant", "mean rank", "mean RPI"))
    mean_ranks = stats.rankdata(-rpis, axis=0).mean(axis=1)
    for label, mean_rank, variant_rpis in zip(labels, mean_ranks, rpis, strict=True):
        table.rows.append([Cell(label), number_cell(mean_rank), number_cell(variant_rpis.mean())])
    if len(rpis) < _MIN_FRIEDMAN_VARIANTS:
        table.notes.append("The test needs three variants; for two, see the Wilcoxon test.")
    elif (rpis == rpis[0]).all():
        table.notes.append("All variants tie on every instance.")
    else:
        test = stats.friedmanchisquare(*rpis)
        table.notes.append(f"Chi-squared {test.statistic:.2f}, p = {test.pvalue:.3g}, over {rpis.shape[1]} instances.")
    return table


def _pairwise_table(labels: list[str], rpis: np.ndarray) -> Table:
    """Test every pair of variants, and correct the p-values for the number of pairs."""
    pairs = list(itertools.combinations(range(len(rpis)), 2))
    tests = [_paired_test(np.round(rpis[a] - rpis[b], _RPI_DECIMALS)) for a, b in pairs]
    corrected_p_values = holm_correction(np.array([test.p_value for test in tests]))

    header = ungrouped("A", "B", "RPI A - B", "95% from", "95% to", "effect size", "p", "Holm p", "better")
    table = Table("Pairwise Wilcoxon signed-rank tests", header)
    for (a, b), test, corrected_p in zip(pairs, tests, corrected_p_values, strict=True):
        if corrected_p >= _SIGNIFICANCE_LEVEL:
            better = "neither"
        elif test.effect_size > 0:
            better = labels[a]
        else:
            better = labels[b]
        table.rows.append(
            [
                Cell(labels[a]),
                Cell(labels[b]),
                number_cell(test.mean_difference, "+.2f"),
                number_cell(test.interval_low, "+.2f"),
                number_cell(test.interval_high, "+.2f"),
                number_cell(test.effect_size, "+.2f"),
                number_cell(test.p_value, ".3g"),
                number_cell(corrected_p, ".3g"),
                Cell(better),
            ]
        )
    table.notes.append(
        "The effect size is the rank-biserial correlation, and the interval uses Student's t. "
        f"A variant is called better if Holm p is under {_SIGNIFICANCE_LEVEL}."
    )
    return table


def _paired_test(differences: np.ndarray) -> _PairedTest:
    """Compare two variants, given the difference of their RPIs on each instance."""
    from scipy import stats

    mean = differences.mean()
    standard_error = stats.sem(differences)
    if standard_error:
        low, high = stats.t.interval(_CONFIDENCE_LEVEL, len(differences) - 1, mean, standard_error)
    else:
        low = high = mean
    nonzero = differences[differences != 0]
    if not len(nonzero):
        return _PairedTest(mean, low, high, effect_size=0.0, p_value=1.0)
    ranks = stats.rankdata(np.abs(nonzero))
    effect_size = (np.sign(nonzero) * ranks).sum() / ranks.sum()
    return _PairedTest(mean, low, high, effect_size, stats.wilcoxon(nonzero).pvalue)


def holm_correction(p_values: np.ndarray) -> np.ndarray:
    """Return the p-values after Holm's step-down correction, which SciPy does not provide."""
    order = np.argsort(p_values)
    multipliers = np.arange(len(order), 0, -1)
    corrected = np.maximum.accumulate(p_values[order] * multipliers)
    return np.minimum(1.0, corrected)[np.argsort(order)]

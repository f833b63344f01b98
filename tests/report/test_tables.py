"""The figures in each table of ``pbs report``, and its output formats."""

import csv
import io
import json
import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pbs
from pbs.report.significance import holm_correction
from pbs.report.table_registry import TABLES
from pbs.runner.rows import instance_columns, result_columns
from tests.stores import row, store_of

# This variant name has characters that are special in HTML, Markdown and LaTeX.
NAME_WITH_MARKUP = "x:<script>alert(1)</script>|_50% & $a^b$ \\input{z} [é工]"


def csv_rows(cli, *arguments):
    """Run ``pbs report``, and return the rows of its CSV output."""
    return list(csv.DictReader(io.StringIO(cli("report", *arguments, "--format", "csv").out)))


@pytest.fixture
def two_by_two():
    """Store two runs of the variants a and b on the instances 1 and 2, whose reference cost is 100."""
    costs = {("a", 1): (60, 80), ("a", 2): (90, 90), ("b", 1): (60, 70), ("b", 2): (95, 99)}
    store_of(
        [
            row(variant, instance, cost, seed, machines=instance)
            for (variant, instance), run_costs in costs.items()
            for seed, cost in enumerate(run_costs)
        ]
    )


def test_rpi_follows_equations_5_1_to_5_3(cli, two_by_two):
    first, _, overall = csv_rows(cli)
    assert (first["factor"], first["level"], first["a mean"]) == ("machines", "1", "30.00")
    # The RPIs of a are 40, 30 and 20 on instance 1, and all 10 on instance 2.
    assert [overall[f"a {measure}"] for measure in ("best", "mean", "worst")] == ["25.00", "20.00", "15.00"]
    assert "Reference: our TWD" in cli("report").out


def test_a_tie_is_a_win_for_each(cli, two_by_two):
    overall = csv_rows(cli, "--table", "wins")[-1]
    # Both have a best cost of 60 on instance 1, where b has the lower mean. Instance 2 goes to a.
    assert [overall[name] for name in ("a best", "b best", "a mean", "b mean")] == ["2", "1", "1", "1"]


def test_gaps_use_the_bound(cli, two_by_two):
    store_of([row("bound", 1, 99, lower_bound=35), row("bound", 2, 99, lower_bound=90)], "bounds")
    overall = csv_rows(cli, "--table", "gaps")[-1]
    # The gaps of a are (70 - 35) / 70 and 0.
    assert (overall["a gap"], overall["a optimal"], overall["b optimal"]) == ("25.00", "1", "0")


def test_a_stored_bound_over_a_cost_is_no_proof(cli, two_by_two):
    store_of([row("bound", 1, 99, lower_bound=98), row("bound", 2, 99, lower_bound=90)], "bounds")
    report = cli("report", "--table", "gaps").out
    assert "1 of 2 instances have a bound" in report
    assert "lower bounds of 1, which exceed a checked cost" in report


def test_rounding_decides_neither_a_win_nor_a_proof(cli):
    rounded_up = 0.1 + 0.2  # This is slightly more than 0.3.
    store_of([row("a", 1, 0.3), row("b", 1, rounded_up), row("c", 1, 0.300001)])
    store_of([row("bound", 1, 99, lower_bound=rounded_up)], "bounds")
    wins = csv_rows(cli, "--table", "wins")[-1]
    gaps = csv_rows(cli, "--table", "gaps")[-1]
    assert [wins[f"{variant} best"] for variant in "abc"] == ["1", "1", "0"]
    assert [gaps[f"{variant} optimal"] for variant in "abc"] == ["1", "1", "0"]


def test_missing_instances_unequal_budgets_and_failures_get_notes(cli, two_by_two):
    store_of([row("a", 3, 1), row("b", 1, 5, budget="9 s"), row("b", 2, 5, budget="9 s")])
    store_of([row("b", 3, 0, error="it broke")], "failures")
    report = cli("report").out
    for words in ("Left out: 1 instance ", "budgets differ", "b @ 9 s", "b on 3, seed 1 (it broke)"):
        assert words in report
    assert csv_rows(cli, "--algos", "a")[-1]["instances"] == "3"
    assert csv_rows(cli, "--budget", "9 s")[-1]["b mean"] == "95.00"


def test_a_reference_of_0_is_left_out_and_counted(cli):
    store_of([row("a", 1, 50), row("a", 2, 0, reference_cost=0)])
    assert csv_rows(cli)[-1]["a mean"] == "50.00"
    assert "1 instance whose reference cost is 0" in cli("report").out


def test_published_costs_bring_their_own_reference(cli, two_by_two):
    costs = {"pils_best_cost": 20, "pils_avg_cost": 40, "pils_worst_cost": 60}
    Path("p.json").write_text(json.dumps({"results": [{"instance_name": "1.txt", "twd_bilyk_cost": 200, **costs}]}))
    overall = csv_rows(cli, "results", "--published", "p.json")[-1]
    # Only instance 1 is published. The mean costs 70 and 40 are measured against its TWD cost of 200.
    assert (overall["instances"], overall["a mean"], overall["published pils mean"]) == ("1", "65.00", "80.00")


def test_the_published_file_alone_gives_the_published_figures(cli, data):
    overall = csv_rows(cli, "--published", data / "chiang-results.json")[-1]
    expected = {
        "pils": "35.31 34.00 32.30",
        "vns": "33.13 31.08 28.80",
        "ig": "22.72 19.79 16.64",
        "sa": "18.84 15.52 12.22",
    }
    for name, figures in expected.items():
        assert [overall[f"published {name} {measure}"] for measure in ("best", "mean", "worst")] == figures.split()


def test_statistics(cli):
    # The costs of a and b come from one distribution, and c is worse than both on every instance.
    costs = np.random.default_rng(0).uniform(40, 60, (3, 20)) + [[0], [0], [30]]
    store_of(
        [
            row(variant, instance, cost)
            for variant, variant_costs in zip("abc", costs, strict=True)
            for instance, cost in enumerate(variant_costs)
        ]
    )
    friedman, pairs = cli("report", "--table", "stats", "--format", "csv").out.split("\n\n")
    ab, ac, _ = csv.DictReader(io.StringIO(pairs))
    assert "c,3.00" in friedman
    assert float(ab["p"]) == pytest.approx(stats.wilcoxon(costs[0], costs[1]).pvalue, rel=0.01)
    assert (ab["better"], ac["better"], ac["effect size"]) == ("neither", "a", "1.00")
    interval = stats.ttest_rel(costs[2], costs[0]).confidence_interval()
    assert (float(ac["95% from"]), float(ac["95% to"])) == pytest.approx(interval, abs=0.006)
    # In ascending order the p-values are multiplied by 3, 2 and 1, and none may fall below the one before it.
    assert holm_correction(np.array([0.01, 0.04, 0.03])) == pytest.approx([0.03, 0.06, 0.06])


def test_operator_rates_are_shown_beside_the_published_figures(cli):
    names = ("perturbation/batch_split/0-10", "neighbourhood/job_swap")
    counters = [(f"{name}/{what}", count) for name in names for what, count in (("tries", 8), ("successes", 2))]
    store_of([row("ils", instance, 1, counters=counters) for instance in (1, 2)])
    report = cli("report", "--table", "operators", "--format", "csv").out
    assert "batch_split,16,25.00,5.01,25.00,15.19" in report
    assert "job_swap,16,4,25.00,81.82" in report


@pytest.fixture
def names_with_markup():
    costs = {NAME_WITH_MARKUP: 50, "=SUM(A1)": 60}
    store_of([row(name, instance, cost + instance) for name, cost in costs.items() for instance in (1, 2)])


def test_every_format_escapes_names(cli, names_with_markup):
    assert "'=SUM(A1) mean" in csv_rows(cli)[0]
    markdown = cli("report", "--format", "markdown").out
    assert "<script" not in markdown
    assert r"\|" in markdown
    page = cli("report", "--format", "html").out
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert page.count("<img") == 2
    assert "http" not in page.split("base64")[0]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_latex_compiles_and_fits_the_page(cli, names_with_markup, size):
    names = [
        NAME_WITH_MARKUP,
        "ils:neighbourhoods=job_insertion_queiroga+job_swap+batch_insertion",
        "M" * 60,
        *"abcdefg",
    ]
    rows = [
        row(
            name,
            f"COR10-F12-M3-JF15-B4-0.25-0.25-{instance}",
            1e5 * (instance + position),
            machines=instance % 12,
            jobs=instance % 11,
            cpu_time=0,
        )
        for position, name in enumerate(names)
        for instance in range(130)
    ]
    store_of([run | {"time_limit": 0.1, "reference_cost": 1e6} for run in rows], location="large")
    tables = "".join(
        cli("report", store, "--table", name, "--format", "latex").out
        for store in ("results", "large")
        for name in ("rpi", "wins", "summary", "stats", "instances")
    )
    assert r"\textbf{48.50}" in tables
    Path("a.tex").write_text(
        rf"\documentclass[{size}]{{article}}\usepackage{{booktabs}}\begin{{document}}{tables}\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"], capture_output=True)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert not [line for line in log.splitlines() if "Overfull" in line or "too large" in line]


def test_latex_that_is_split_keeps_every_cell(cli):
    costs = {(variant, instance): 1000 * variant + instance + 0.25 for variant in range(1, 9) for instance in range(70)}
    store_of([row(f"v{variant}", f"i{instance}", cost) for (variant, instance), cost in costs.items()])
    source = cli("report", "--table", "instances", "--format", "latex").out
    assert source.count(r"\begin{table}") > 2
    occurrences = Counter(re.findall(r"\b\d{4}\.25\b", source.replace("$-$", "minus")))
    assert occurrences == {f"{cost:.2f}": 2 for cost in costs.values()}  # Each cost is both a best and a mean.


@pytest.mark.parametrize("name", TABLES)
def test_every_table_is_documented(cli, name):
    manual = Path(__file__).parents[2] / "docs" / "reports.md"
    table_help = cli("report", "--help").out.partition("--table NAME")[2].partition("--format")[0]
    assert name in re.findall(r"\w+", table_help)
    assert f'``"{name}"``' in pbs.Study.table.__doc__
    assert f"`{name}`" in manual.read_text("utf-8")


def test_the_table_by_instance(cli, two_by_two):
    first, second = csv_rows(cli, "--table", "instances")
    assert list(first.values()) == ["1", "100.00", "60.00", "70.00", "30.00", "60.00", "65.00", "35.00"]
    assert (second["instance"], second["b RPI"]) == ("2", "3.00")


def test_ties_share_a_rank(cli):
    store_of([row(name, 1, cost) for name, cost in zip("abcd", (50, 40, 40, 60), strict=True)])
    ranks = {line["variant"]: line["rank"] for line in csv_rows(cli, "--table", "summary")}
    assert ranks == {"b": "1", "c": "1", "a": "3", "d": "4"}


def test_labels_replace_names_and_are_explained(cli):
    store_of([row(name, 1, cost) for name, cost in (("a:x=1", 50), ("b", 60))])
    assert csv_rows(cli, "--label", "A=a:x=1")[-1]["A mean"] == "50.00"
    assert "A is a:x=1" in cli("report", "--label", "A=a:x=1").out
    assert "two columns" in cli("report", "--label", "b=a:x=1", status=2).err
    assert "Did you mean 'a:x=1'" in cli("report", "--label", "A=a:x=2", status=2).err


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_an_exported_schedule_is_in_its_instances_clock_times(cli, zone):
    instance = pbs.read_instance("example", 3, 4, timezone=zone)
    result = pbs.solve(instance, "twd")
    store_of([row("twd", "lots", 0) | result_columns(result, 0, 1) | instance_columns(instance, None)])
    cli("report", "--export", "best")
    assert pbs.read_schedule("best/lots.schedule.csv", instance).rows() == result.schedule.rows()

"""The whole report as one self-contained HTML page."""

import base64
import contextlib
import json

from pbs.errors import InputError, require_extra
from pbs.report.render import render_html
from pbs.report.report_table import Cell, Table, number_cell, ungrouped
from pbs.report.scores import Scores
from pbs.report.table_registry import TABLES

_TABLES_BEFORE_PLOTS = ("summary", "rpi")  # Every other table follows the plots.

# These rules apply only inside the class "pbs", because notebooks show the tables among other content.
TABLE_STYLE = """
.pbs h2 { font-size: 1.1rem; margin: 1.5rem 0 .5rem; }
.pbs p { opacity: .75; max-width: 60rem; font-size: .85rem; margin: .3rem 0; }
.pbs .wide { overflow-x: auto; }
.pbs table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.pbs th, .pbs td { padding: .15rem .5rem; text-align: left; }
.pbs thead { border-bottom: 1px solid; }
.pbs tbody tr:nth-child(even) { background: #8899bb22; }
.pbs .number { text-align: right; }
.pbs .group { text-align: center; }
.pbs .best { font-weight: bold; }
"""
_PAGE_STYLE = """
body { font: 15px/1.4 system-ui, sans-serif; margin: 2rem; color: #1c2430; }
img { max-width: 100%; }
"""


def html_page(scores: Scores) -> str:
    """Return a page with the plots, the provenance of the runs, and every table for which there is data."""
    require_extra("plots", "matplotlib")
    from pbs.report.plots import convergence_plot, performance_profile

    parts: list[str] = []
    for name in _TABLES_BEFORE_PLOTS:
        parts += map(render_html, TABLES[name](scores))
    if scores.store:
        parts.append(_embedded_figure("Convergence", convergence_plot(scores)))
    parts.append(_embedded_figure("Performance profile", performance_profile(scores)))
    for name, build in TABLES.items():
        if name not in _TABLES_BEFORE_PLOTS:
            with contextlib.suppress(InputError):  # The study has no data for this table.
                parts += map(render_html, build(scores))
    if scores.store:
        parts.append(render_html(_provenance_table(scores)))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><title>pbs report</title>\n'
        f"<style>{_PAGE_STYLE}{TABLE_STYLE}</style></head>\n"
        f"<body class='pbs'><h1>pbs report</h1>\n{''.join(parts)}</body></html>\n"
    )


def _embedded_figure(title: str, svg: str) -> str:
    source = base64.b64encode(svg.encode()).decode()
    return f'<h2>{title}</h2>\n<img alt="{title}" src="data:image/svg+xml;base64,{source}">\n'


def _provenance_table(scores: Scores) -> Table:
    """List each combination of processor and software versions, with its runs, hosts and dates."""
    runs = scores.read_runs(["cpu_model", "versions", "host", "finished_at"])
    aggregates = [("run_id", "count"), ("host", "count_distinct"), ("finished_at", "min"), ("finished_at", "max")]
    table = Table("Provenance", ungrouped("processor", "versions", "runs", "hosts", "from", "to"))
    for row in runs.group_by(["cpu_model", "versions"]).aggregate(aggregates).to_pylist():
        versions = ", ".join(f"{name} {version}" for name, version in json.loads(row["versions"]).items())
        counts = [number_cell(row[name], "d") for name in ("run_id_count", "host_count_distinct")]
        dates = [Cell(f"{row[name]:%Y-%m-%d %H:%M} UTC") for name in ("finished_at_min", "finished_at_max")]
        table.rows.append([Cell(row["cpu_model"]), Cell(versions), *counts, *dates])
    return table

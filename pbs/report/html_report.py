"""The whole report as one page that needs no other file."""

import base64
import contextlib
import json

from pbs.errors import InputError, require_extra
from pbs.report.render import html_fragment
from pbs.report.report_table import Cell, Table, number, plain
from pbs.report.scores import Scores
from pbs.report.table_registry import TABLES

# Under a class of its own, since a notebook shows these tables too.
STYLE = """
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


def _provenance(scores: Scores) -> Table:
    keys = ["cpu_model", "versions"]
    runs = scores.details([*keys, "host", "finished_at"])
    counts = [("run_id", "count"), ("host", "count_distinct"), ("finished_at", "min"), ("finished_at", "max")]
    table = Table("Provenance", plain("processor", "versions", "runs", "hosts", "from", "to"))
    for row in runs.group_by(keys).aggregate(counts).to_pylist():
        versions = ", ".join(f"{name} {version}" for name, version in json.loads(row["versions"]).items())
        sizes = [number(row[name], "d") for name in ("run_id_count", "host_count_distinct")]
        dates = [Cell(f"{row[name]:%Y-%m-%d %H:%M} UTC") for name in ("finished_at_min", "finished_at_max")]
        table.rows.append([Cell(row["cpu_model"]), Cell(versions), *sizes, *dates])
    return table


def _figure(title: str, svg: str) -> str:
    source = base64.b64encode(svg.encode()).decode()
    return f'<h2>{title}</h2>\n<img alt="{title}" src="data:image/svg+xml;base64,{source}">\n'


def page(scores: Scores) -> str:
    require_extra("plots", "matplotlib")
    from pbs.report.plots import convergence, performance_profile

    parts = [html_fragment(table) for name in ("summary", "rpi") for table in TABLES[name](scores)]
    if scores.store:
        parts.append(_figure("Convergence", convergence(scores)))
    parts.append(_figure("Performance profile", performance_profile(scores)))
    for name in ("records", "wins", "gaps", "stats", "operators", "kappa", "instances"):
        with contextlib.suppress(InputError):  # a table for which this study has no data
            parts += map(html_fragment, TABLES[name](scores))
    if scores.store:
        parts.append(html_fragment(_provenance(scores)))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><title>pbs report</title>\n'
        f"<style>{_PAGE_STYLE}{STYLE}</style></head>\n"
        f"<body class='pbs'><h1>pbs report</h1>\n{''.join(parts)}</body></html>\n"
    )

"""``pbs report``: print or write the tables of stored runs."""

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pbs.cli import flags
from pbs.cli.flags import flag
from pbs.errors import unknown_name_error
from pbs.text import count_of, parse_settings

if TYPE_CHECKING:
    from pbs.report.scores import Scores

log = logging.getLogger("pbs")

_TABLE_HELP = "The table to show: rpi, wins, summary, instances, gaps, records, stats, operators or kappa."
_FORMAT_HELP = "The output format: text, markdown, csv, latex, or html for one page with every table."
_PUBLISHED_HELP = "Published or best known costs to compare with: a file, chiang, osp or none."
_BUDGET_HELP = "Include only the runs with this budget, such as '0.1 s/job'."
_EXPORT_HELP = "Write each instance's best schedule to this folder, unless it fails to beat a published cost."


def command(
    locations: flags.StoreFolders = None,
    table: Annotated[str | None, flag("--table", "NAME", _TABLE_HELP)] = None,
    output_format: Annotated[str, flag("--format", "NAME", _FORMAT_HELP)] = "text",
    published: Annotated[str | None, flag("--published", "FILE", _PUBLISHED_HELP)] = None,
    algos: Annotated[str | None, flag("--algos", "A,B", "Include only these algorithms or variants.")] = None,
    budget: Annotated[str | None, flag("--budget", "TEXT", _BUDGET_HELP)] = None,
    label: flags.Labels = None,
    out: Annotated[Path | None, flag("--out", "FILE", "Write the report to this file instead of printing it.")] = None,
    export: Annotated[Path | None, flag("--export", "FOLDER", _EXPORT_HELP)] = None,
) -> None:
    """Make tables from the runs in one or more result stores.

    \b
    Examples:
      pbs report results --table wins --format latex
      pbs report results more-results --format html --out report.html
    """
    from pbs.formats.files import require_writable, write_bytes
    from pbs.report.render import FORMATS
    from pbs.report.table_registry import require_table

    formats = (*FORMATS, "html")
    if output_format not in formats:
        raise unknown_name_error("format", output_format, formats)
    require_table(table)
    locations = locations or []
    if out:
        inputs = [Path(name) for name in (published, *locations) if name]
        require_writable(out, inputs)

    scores = _read_scores(locations, published, algos or "", budget, parse_settings("--label", label))
    text = _render(scores, table, output_format)
    if out:
        write_bytes(out, text.encode())
    else:
        print(text, end="")
    if export:
        from pbs.report.export import export_best_schedules

        written = export_best_schedules(scores, export)
        log.info("Wrote %s to %s", count_of(written, "schedule"), export)


def _read_scores(
    locations: list[str], published: str | None, algos: str, budget: str | None, labels: dict[str, str]
) -> "Scores":
    """Return the scores of the stores, or those of a file of published costs if that is all there is to show."""
    from pbs.api.study import read_study
    from pbs.report.columns import apply_labels
    from pbs.report.published_costs import published_scores
    from pbs.suites.published import read_published

    path = _standalone_costs_file(locations, published)
    if path is None:
        return read_study(*locations)._scores(algos, budget, published, labels)
    scores = published_scores(read_published(path))
    apply_labels(scores, labels)
    return scores


def _standalone_costs_file(locations: list[str], published: str | None) -> Path | None:
    """Return the file of published costs if it was given in place of a store, or if there is no store to read."""
    from pbs.report.published_costs import costs_file
    from pbs.store.store import DEFAULT_STORE

    if len(locations) == 1 and locations[0].endswith(".json") and os.path.isfile(locations[0]):
        return Path(locations[0])
    if locations or published is None or published == "none" or os.path.isdir(DEFAULT_STORE):
        return None
    return costs_file(published)


def _render(scores: "Scores", table: str | None, output_format: str) -> str:
    """Return the report's text. For CSV, also log the notes, which that format cannot hold."""
    from pbs.report.html_report import html_page
    from pbs.report.report import Report
    from pbs.report.table_registry import build_tables

    if output_format == "html":
        return html_page(scores)
    if output_format != "csv":
        return Report(build_tables(scores, table)).render(output_format)
    # The default report can have several tables, but a script that reads CSV expects one.
    report = Report(build_tables(scores, table or "rpi"))
    for note in report.notes:
        log.info("%s", note)
    return report.render("csv")

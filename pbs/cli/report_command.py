import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pbs.cli import flags
from pbs.cli.flags import flag
from pbs.errors import unknown
from pbs.text import pairs

if TYPE_CHECKING:
    from pbs.report.scores import Scores

log = logging.getLogger("pbs")


def command(
    locations: flags.StoreFolders = None,
    table: Annotated[
        str | None, flag("--table", "NAME", "rpi, wins, summary, instances, gaps, records, stats, operators or kappa.")
    ] = None,
    form: Annotated[str, flag("--format", "NAME", "text, markdown, csv, latex, or html with every table.")] = "text",
    published: Annotated[
        str | None, flag("--published", "FILE", "Published or best known costs: a file, chiang, osp or none.")
    ] = None,
    algos: Annotated[str | None, flag("--algos", "A,B", "Only these algorithms or variants.")] = None,
    budget: Annotated[str | None, flag("--budget", "TEXT", "Only runs of this budget, such as '0.1 s/job'.")] = None,
    label: flags.Labels = None,
    out: Annotated[Path | None, flag("--out", "FILE", "Write the report here.")] = None,
    export: Annotated[
        Path | None, flag("--export", "FOLDER", "Write the best schedules, or the new best known.")
    ] = None,
) -> None:
    """Turn the runs of one store or several into tables.

    \b
    Examples:
      pbs report results --table wins --format latex
      pbs report results more-results --format html --out report.html
    """
    from pbs.formats.files import require_writable, write_bytes
    from pbs.report.render import FORMATS
    from pbs.report.table_registry import require_table

    if form not in (*FORMATS, "html"):
        raise unknown("format", form, (*FORMATS, "html"))
    require_table(table)
    if out:
        require_writable(out, [Path(name) for name in (published, *(locations or [])) if name])
    scores = _scores(locations or [], published, algos or "", budget, pairs("--label", label))
    text = _rendered(scores, table, form)
    if out:
        write_bytes(out, text.encode())
    else:
        print(text, end="")
    if export:
        from pbs.report.export import export_best

        log.info("Wrote %d schedules to %s", export_best(scores, export), export)


def _scores(
    locations: list[str], published: str | None, algos: str, budget: str | None, labels: dict[str, str]
) -> "Scores":
    from pbs.api.study import read_study
    from pbs.report.columns import relabel
    from pbs.report.published_costs import costs_file, published_scores
    from pbs.store.store import DEFAULT_STORE
    from pbs.suites.published import read_published

    if len(locations) == 1 and locations[0].endswith(".json") and os.path.isfile(locations[0]):
        path = Path(locations[0])
    elif not locations and published not in (None, "none") and not os.path.isdir(DEFAULT_STORE):
        path = costs_file(str(published))
    else:
        return read_study(*locations)._scores(algos, budget, published, labels)
    scores = published_scores(read_published(path))
    relabel(scores, labels)
    return scores


def _rendered(scores: "Scores", table: str | None, form: str) -> str:
    from pbs.report.html_report import page
    from pbs.report.report import Report
    from pbs.report.table_registry import tables_of

    if form == "html":
        return page(scores)
    report = Report(tables_of(scores, table or ("rpi" if form == "csv" else None)))
    for note in report.notes if form == "csv" else ():
        log.info("%s", note)
    return report.render(form)

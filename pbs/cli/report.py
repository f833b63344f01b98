import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pbs.cli.flags import flag
from pbs.errors import unknown

if TYPE_CHECKING:
    from pbs.report.study import Study

DEFAULT_STORE = "results"


def command(
    location: Annotated[str | None, typer.Argument(metavar="[DIR]", help="A sweep's --out. Default: results.")] = None,
    table: Annotated[
        str | None, flag("--table", "NAME", "rpi, wins, summary, gaps, records, stats, operators or kappa.")
    ] = None,
    form: Annotated[str, flag("--format", "NAME", "text, markdown, csv, latex, or html with every table.")] = "text",
    published: Annotated[
        str | None, flag("--published", "FILE", "Published or best known costs: a file, chiang, osp or none.")
    ] = None,
    algos: Annotated[str | None, flag("--algos", "A,B", "Only these algorithms or variants.")] = None,
    budget: Annotated[str | None, flag("--budget", "TEXT", "Only runs of this budget, such as '0.1 s/job'.")] = None,
    out: Annotated[Path | None, flag("--out", "FILE", "Write the report here.")] = None,
    export: Annotated[
        Path | None, flag("--export", "FOLDER", "Write the best schedules, or the new best known.")
    ] = None,
) -> None:
    """Turn a sweep's runs into tables.

    \b
    Examples:
      pbs report results --table wins --format latex
      pbs report results --format html --out report.html
    """
    from pbs.formats.files import require_writable, write_bytes
    from pbs.report.render import FORMATS
    from pbs.report.tables import TABLES

    if form not in (*FORMATS, "html"):
        raise unknown("format", form, (*FORMATS, "html"))
    if table and table not in TABLES:
        raise unknown("table", table, TABLES)
    if out:
        require_writable(out, [Path(name) for name in (published, location) if name])
    study = _study(location, published, [algo.strip() for algo in algos.split(",")] if algos else [], budget)
    text = render(study, table, form)
    write_bytes(out, text.encode()) if out else print(text, end="")
    if export:
        from pbs.report.export import export_best

        logging.getLogger("pbs").info("Wrote %d schedules to %s", export_best(study, export), export)


def _study(location: str | None, published: str | None, algos: list[str], budget: str | None) -> "Study":
    from pbs.report.published import published_study
    from pbs.report.study import load_study
    from pbs.store.store import Store
    from pbs.suites.published import read_published

    if location and location.endswith(".json") and os.path.isfile(location):
        return published_study(read_published(Path(location)))
    if location is None and published not in (None, "none") and not os.path.isdir(DEFAULT_STORE):
        return published_study(read_published(_published_file(str(published))))
    return with_published(load_study(Store(location or DEFAULT_STORE), algos, budget), published)


def _published_file(name: str) -> Path:
    from pbs.suites.fetch import published_file

    return published_file(name) if name in ("chiang", "osp") else Path(name)


def is_cost_table(path: Path) -> bool:
    """Otherwise it is the dissertation's results.json."""
    return path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".parquet")


def with_published(study: "Study", name: str | None) -> "Study":
    """Runs on the suites chiang and osp get their published costs unasked."""
    if name is None and study.suite in ("chiang", "osp"):
        name = study.suite if _published_file(study.suite).exists() else None
        study.notes += [] if name else [f"Run pbs fetch {study.suite} to compare with the published costs."]
    if name and name != "none":
        from pbs.report.published import add_published
        from pbs.report.records import add_best_known
        from pbs.suites.published import read_published

        path = _published_file(name)
        add_best_known(study, path) if is_cost_table(path) else add_published(study, read_published(path))
    return study


def render(study: "Study", table: str | None, form: str) -> str:
    from pbs.report.render import FORMATS
    from pbs.report.tables import TABLES, default_tables

    if form == "html":
        from pbs.report.page import page

        return page(study)
    tables = TABLES[table](study) if table else default_tables(study) if form != "csv" else TABLES["rpi"](study)
    if form == "csv":
        for note in dict.fromkeys(note for shown in tables for note in shown.notes):
            logging.getLogger("pbs").info("%s", note)
    return "\n".join(map(FORMATS[form], tables))

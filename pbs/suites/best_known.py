"""A table of best known costs, with those of the published annealing for the oven benchmark if it has them."""

from pathlib import Path
from typing import NamedTuple

from pbs.errors import InputError
from pbs.formats.files import read_bytes
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.cells import Cells
from pbs.formats.tables.headers import Fields
from pbs.formats.tables.read_table import read_table

_FIELDS = Fields(
    {"file": "| instance name", "use_case": "", "best_known": "best bestcost", "sa_mean": "", "sa_best": "samin"},
    ("file",),
    can_be_named=False,
)


class Record(NamedTuple):
    best: float
    annealing_mean: float | None


def read_best_known(path: Path) -> tuple[dict[tuple[str, float | None], Record], str]:
    """By instance name and use case; and what its best costs are."""
    table = read_table(read_bytes(path), str(path), _FIELDS, ReadOptions())
    if not table.cells.keys() & {"best_known", "sa_best"}:
        raise InputError(f"{path} is not a file of best known costs: it needs the columns file and best_known")
    cells = Cells(table, ReadOptions())
    numbers = [
        cells.optional(field, cells.numbers.number) if field in table.cells else [None] * len(table.numbers)
        for field in ("use_case", "best_known", "sa_best", "sa_mean")
    ]
    records: dict[tuple[str, float | None], Record] = {}
    for row, (file, use_case, *bests, mean) in enumerate(zip(cells.column("file", cells.name), *numbers, strict=True)):
        known = [cost for cost in bests if cost is not None]
        key = (Path(file).stem if Path(file).suffix in (".dzn", ".txt", ".dat", ".csv", ".xlsx") else file, use_case)
        if known and records.setdefault(key, Record(min(known), mean)) != (min(known), mean):
            raise InputError(f"{table.where(row)}: {file} is listed twice, with different costs")
    what = f"best_known in {path.name}" if "best_known" in table.cells else "the best run of the published annealing"
    return records, what

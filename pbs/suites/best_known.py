"""Reading a table of best known costs.

For the oven benchmark, the table may also have the mean and best costs of the published simulated annealing.
"""

from pathlib import Path
from typing import NamedTuple

from pbs.errors import InputError
from pbs.formats.files import read_bytes
from pbs.formats.read_options import ReadOptions
from pbs.formats.tables.cell_reader import CellReader
from pbs.formats.tables.headers import Fields
from pbs.formats.tables.read_table import read_table

_FIELDS = Fields(
    {"file": "| instance name", "use_case": "", "best_known": "best bestcost", "sa_mean": "", "sa_best": "samin"},
    ("file",),
    can_be_named=False,
)
# Only these endings are removed from a file name, since an instance's name may itself contain dots.
_INSTANCE_ENDINGS = (".dzn", ".txt", ".dat", ".csv", ".xlsx")


class KnownCosts(NamedTuple):
    """The best known cost of an instance, and the mean cost of the published annealing if the table has it."""

    best: float
    annealing_mean: float | None


def read_best_known(path: Path) -> tuple[dict[tuple[str, float | None], KnownCosts], str]:
    """Return the costs by instance name and use case, and a phrase that says where the best costs come from."""
    table = read_table(read_bytes(path), str(path), _FIELDS, ReadOptions())
    if "best_known" not in table.cells and "sa_best" not in table.cells:
        raise InputError(f"{path} is not a file of best known costs: it needs the columns file and best_known")
    cells = CellReader(table, ReadOptions())

    def optional_numbers(field: str) -> list[float | None]:
        if field not in table.cells:
            return [None] * len(table.numbers)
        return cells.optional(field, cells.numbers.number)

    use_cases = optional_numbers("use_case")
    best_known = optional_numbers("best_known")
    annealing_best = optional_numbers("sa_best")
    annealing_mean = optional_numbers("sa_mean")

    costs_by_key: dict[tuple[str, float | None], KnownCosts] = {}
    for row, file in enumerate(cells.column("file", cells.name)):
        candidates = [cost for cost in (best_known[row], annealing_best[row]) if cost is not None]
        if not candidates:
            continue
        costs = KnownCosts(min(candidates), annealing_mean[row])
        key = (_instance_name(file), use_cases[row])
        if costs_by_key.setdefault(key, costs) != costs:
            raise InputError(f"{table.where(row)}: {file} is listed twice, with different costs")

    if "best_known" in table.cells:
        return costs_by_key, f"best_known in {path.name}"
    return costs_by_key, "the best run of the published annealing"


def _instance_name(file: str) -> str:
    path = Path(file)
    return path.stem if path.suffix in _INSTANCE_ENDINGS else file

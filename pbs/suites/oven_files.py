"""The files that ``pbs fetch osp`` takes from the oven benchmark's repository, and the conversion of its results."""

import csv
import io
import re
from collections.abc import Mapping

from pbs.errors import InputError
from pbs.formats.benchmarks import oven
from pbs.formats.tables import delimited

URL = "https://github.com/iolab-uniud/osp-ls/archive/d29ec2dfc29f357ce7b1158edca0745b812bd493.zip"
# Each folder has two accepted digests: that of all 120 files, and that of the 60 files with odd numbers.
DIGESTS = {
    "use-case-1": (
        "9a80397b2ddc8d45b94c5deefebe90653554ec46fd52778b35ab7ca01ec0e802",
        "a262c2d4eda40990ad5bcc0695505697a2fe9ae6c1a06ba417faf453908dc92e",
    ),
    "use-case-2": (
        "f9c08e51907b280657966a69aee7fb39aa902a154d002b6133f809c2fcf68556",
        "79a119dd580d4e20d6ce7fe4b7168b91fb25884f1de9a8e1d92a6c9f79148eae",
    ),
    "use-case-3": (
        "cd4ffb0a003b1bb8208c67d9b9647bdb09747641d0ad12c2d59787a6cbbec56c",
        "ba88b0654c678dde84e2e1210c35ea4ef8e918440ae85b78da2a6c1233d77225",
    ),
}
# The repository has one file of annealing results per use case. The misspelling in its name is the repository's.
RESULTS_FILE = re.compile(r"sa-uc(\d)-5-milion\.csv")
COSTS_FILE = "annealing.csv"  # The converted results are installed under this name.


def annealing_cost_table(results: Mapping[str, bytes], instances: Mapping[str, bytes]) -> bytes:
    """Convert the published annealing's results into one CSV table of best known costs.

    ``results`` has a file for each use case, which lists normalised costs by instance number. The table lists the
    costs as pbs counts them, by use case and file name.
    """
    rows = []
    for path, data in sorted(instances.items()):
        folder, name = path.split("/")
        use_case = folder[-1]
        if use_case not in results:
            continue
        try:
            result = _result_of(name, results[use_case])
            divisor = oven.cost_divisor(data.decode(), name)
            mean = float(result["total_cost_mean"]) * divisor
            best = float(result["total_cost_min"]) * divisor
            rows.append((int(use_case), name, round(mean, 3), round(best)))
        except (KeyError, ValueError, TypeError, csv.Error) as error:
            raise InputError(f"the annealing's results cannot be read for {path}: {error!r}") from None
    return delimited.write(("use_case", "file", "sa_mean", "sa_best"), rows).encode()


def _result_of(file_name: str, results: bytes) -> dict[str, str]:
    """Return an instance's row in a file of results. The instance's file name begins with its number."""
    rows = csv.DictReader(io.StringIO(results.decode()))
    row_by_number = {int(row["instance"]): row for row in rows}
    number = int(re.split(r"\D", file_name)[0])
    return row_by_number[number]

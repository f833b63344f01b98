"""What ``pbs fetch osp`` takes from the repository of the oven benchmark."""

import csv
import io
import re
from collections.abc import Mapping

from pbs.errors import InputError
from pbs.formats.benchmarks import oven
from pbs.formats.tables import delimited

URL = "https://github.com/iolab-uniud/osp-ls/archive/d29ec2dfc29f357ce7b1158edca0745b812bd493.zip"
# By folder: of all 120 files, and of the 60 with odd numbers.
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
ANNEALING = re.compile(r"sa-uc(\d)-5-milion\.csv")
COSTS = "annealing.csv"


def annealing_costs(results: Mapping[str, bytes], instances: Mapping[str, bytes]) -> bytes:
    """Their results by use case, which are divided costs by instance number, as one table of our costs by file."""
    rows = []
    for path, data in sorted(instances.items()):
        folder, name = path.split("/")
        use_case = folder[-1]
        if use_case not in results:
            continue
        try:
            by_number = {int(row["instance"]): row for row in csv.DictReader(io.StringIO(results[use_case].decode()))}
            row = by_number[int(re.split(r"\D", name)[0])]
            divisor = oven.divisor(data.decode(), name)
            mean, best = (float(row[f"total_cost_{which}"]) * divisor for which in ("mean", "min"))
            rows.append((int(use_case), name, round(mean, 3), round(best)))
        except (KeyError, ValueError, TypeError, csv.Error) as error:
            raise InputError(f"the annealing's results cannot be read for {path}: {error!r}") from None
    return delimited.write(("use_case", "file", "sa_mean", "sa_best"), rows).encode()

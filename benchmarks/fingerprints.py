"""Write pbs/suites/fingerprints.txt from the public instances in PBS_DATA."""

from pathlib import Path

from benchmarks.common import data_folder
from pbs.suites.public_instances import FINGERPRINTS_FILE, fingerprints


def public_files(folder: Path) -> list[Path]:
    """Return the Chiang and oven instance files in the data folder."""
    return sorted([*folder.glob("chiang/COR10-*.txt"), *folder.glob("osp/use-case-*/*.dzn")])


if __name__ == "__main__":
    FINGERPRINTS_FILE.write_text("\n".join(fingerprints(public_files(data_folder()))) + "\n", "ascii")

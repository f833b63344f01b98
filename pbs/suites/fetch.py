"""Installing benchmark instances and their published costs in the user's cache.

A suite is verified by a digest of its files and not of its archive, because the bytes of an archive may change while
its contents stay the same. Where several digests are accepted, the first is that of the complete set.
"""

import hashlib
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from pbs.cache import cache_folder
from pbs.errors import InputError
from pbs.formats.files import make_folder, require_writable
from pbs.locks import locked
from pbs.suites import oven_files
from pbs.suites.archives import files_in, local_copy

_REPOSITORY = "https://github.com/helios-br/public-parallel-batch-scheduling"
URL = f"{_REPOSITORY}/archive/9d32f11bd7117a36c47f553266d854cdd5905c5c.zip"
_INSTANCE_FILE = re.compile(r"COR10-[\w.-]+\.txt")
_RESULTS_FILE = "results.json"


@dataclass(frozen=True)
class Suite:
    """A suite in the dissertation's repository, whose files have the Chiang format."""

    families: tuple[str, ...]  # The numbers of families in its file names, which tell the two suites apart.
    digests: tuple[str, ...]  # The accepted values of ``_digest`` for its instance files.
    has_results: bool  # Whether the repository has published costs for it.


SUITES = {
    "chiang": Suite(
        families=("F3", "F6", "F12"),
        digests=(
            "2df37e96f2c90fc278476ef63c87dd5c23f09934dec7b783ab2c29977412d7fa",
            "970f854c0ed33078fe070bae4d79b13a87dc8ec03d2d44b8fbc56601aeac9004",  # Only replicates 1 to 5.
        ),
        has_results=True,
    ),
    "small": Suite(
        families=("F2", "F4"),
        digests=("7b5ce5e2336375f07173e0e5e3d654c5b919a4d74a50056afdc86048ae5d6fec",),
        has_results=False,
    ),
}
SUITE_NAMES = (*SUITES, "osp")
# The accepted SHA-256 digests of results.json.
RESULTS_DIGESTS = (
    "8204b683909f317277a1692e72f69505b5476883c261ff13c33624d5ed0f34df",
    "e1a0ea6a6cca0489fd56f898999368212b26560153a41fe1b41495b51846e6e7",  # Only replicates 1 to 5.
)


def suite_folder(name: str) -> Path:
    """Return the folder in which a suite is installed. It exists only once the suite has been fetched."""
    return cache_folder() / "suites" / name


def published_file(name: str = "chiang") -> Path:
    """Return the path of a fetched suite's published costs."""
    return suite_folder(name) / (oven_files.COSTS_FILE if name == "osp" else _RESULTS_FILE)


def fetch(name: str, source: str | None = None) -> tuple[int, bool]:
    """Install a suite, and return its number of instances and whether it has published costs.

    ``source`` is a URL, a zip archive or a folder. Without it, the suite is downloaded from its repository, unless it
    is already installed in full.
    """
    target = suite_folder(name)
    make_folder(target.parent)
    require_writable(target.parent / "probe")  # On Windows, tempfile would retry for hours in a read-only folder.
    with locked(target.parent / "lock"):
        if name == "osp":
            return _fetch_oven_suite(source, target)
        return _fetch_chiang_suite(name, source, target)


def verified_files(name: str) -> list[Path]:
    """Return the instance files of a fetched suite, or an empty list if they no longer pass its checksum."""
    folder = suite_folder(name)
    if name == "osp":
        files = _read_oven_instances(folder)
        is_intact = all(_oven_digest(files, use_case) in digests for use_case, digests in oven_files.DIGESTS.items())
    else:
        files = _read_chiang_instances(SUITES[name], folder)
        is_intact = _digest(files) in SUITES[name].digests
    return [folder / file for file in files] if is_intact else []


def _fetch_chiang_suite(name: str, source: str | None, target: Path) -> tuple[int, bool]:
    """Install one of ``SUITES`` in ``target``, and return what ``fetch`` returns."""
    suite = SUITES[name]
    complete_digest = suite.digests[0]
    if source is None and target.exists():
        installed = _read_chiang_instances(suite, target)
        if _digest(installed) == complete_digest and (not suite.has_results or _read_verified_results(target)):
            return len(installed), suite.has_results

    source = source or URL
    with local_copy(source, target.parent) as location:
        instances = _read_chiang_instances(suite, location)
        results = _read_verified_results(location) if suite.has_results else None
    digest = _digest(instances)
    if digest not in suite.digests:
        raise InputError(
            f"{source}: its {len(instances):,} instance files fail the checksum of {name}; nothing was installed"
        )
    if suite.has_results and results is None and digest == complete_digest:
        raise InputError(f"{source}: {_RESULTS_FILE} is missing or fails its checksum; nothing was installed")
    costs = {_RESULTS_FILE: results} if results else {}
    _install(instances | costs, target)
    return len(instances), results is not None


def _read_chiang_instances(suite: Suite, location: Path) -> dict[str, bytes]:
    """Return the contents of the suite's instance files in a folder or archive, by file name."""
    return {
        path.name: read()
        for path, read in files_in(location)
        if _INSTANCE_FILE.fullmatch(path.name) and path.name.split("-")[1] in suite.families
    }


def _read_verified_results(location: Path) -> bytes | None:
    """Return the first file of published costs in a folder or archive that passes its checksum, if any does."""
    for path, read in files_in(location):
        if path.name.endswith(_RESULTS_FILE):
            data = read()
            if hashlib.sha256(data).hexdigest() in RESULTS_DIGESTS:
                return data
    return None


def _fetch_oven_suite(source: str | None, target: Path) -> tuple[int, bool]:
    """Install the oven benchmark in ``target``, and return what ``fetch`` returns."""
    if source is None and published_file("osp").exists():
        installed = _read_oven_instances(target)
        if all(_oven_digest(installed, folder) == digests[0] for folder, digests in oven_files.DIGESTS.items()):
            return len(installed), True

    source = source or oven_files.URL
    with local_copy(source, target.parent) as location:
        instances = _read_oven_instances(location)
        results = _read_annealing_results(location)
    for folder, digests in oven_files.DIGESTS.items():
        if _oven_digest(instances, folder) not in digests:
            raise InputError(
                f"{source}: the files in {folder} are missing or fail their checksum; nothing was installed"
            )
    costs = {oven_files.COSTS_FILE: oven_files.annealing_cost_table(results, instances)} if results else {}
    _install(instances | costs, target)
    return len(instances), bool(costs)


def _read_oven_instances(location: Path) -> dict[str, bytes]:
    """Return the contents of the oven instances in a folder or archive, by paths such as ``use-case-1/NAME.dzn``."""
    return {
        f"{path.parent.name}/{path.name}": read()
        for path, read in files_in(location)
        if path.parent.name in oven_files.DIGESTS and path.suffix == ".dzn"
    }


def _read_annealing_results(location: Path) -> dict[str, bytes]:
    """Return the contents of the published annealing's result files, by the number of their use case."""
    results = {}
    for path, read in files_in(location):
        if match := oven_files.RESULTS_FILE.fullmatch(path.name):
            results[match[1]] = read()
    return results


def _oven_digest(instances: dict[str, bytes], folder: str) -> str:
    """Return the digest of the oven instances in one use case's folder."""
    prefix = f"{folder}/"
    return _digest({path.removeprefix(prefix): data for path, data in instances.items() if path.startswith(prefix)})


def _digest(files: dict[str, bytes]) -> str:
    """Return the SHA-256 of what ``sha256sum`` prints for the files, in the order of their names."""
    listing = "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))
    return hashlib.sha256(listing.encode()).hexdigest()


def _install(files: dict[str, bytes], target: Path) -> None:
    """Replace the folder ``target`` with these files, so that the suite appears either whole or not at all."""
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        staging = Path(scratch, "new")
        staging.mkdir()
        for name, data in files.items():
            path = staging / name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(data)
        if target.exists():
            shutil.move(target, Path(scratch, "old"))
        staging.rename(target)

"""Download benchmark instances and their published costs into the user's cache."""

import contextlib
import hashlib
import http.client
import re
import shutil
import tempfile
import urllib.error
import urllib.request
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath

from pbs.arguments import argument
from pbs.cache import cache_folder
from pbs.errors import InputError, RunError
from pbs.formats.files import make_folder, read_bytes
from pbs.locks import locked
from pbs.model.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES
from pbs.suites import oven_files

_REPOSITORY = "https://github.com/helios-br/public-parallel-batch-scheduling"
URL = f"{_REPOSITORY}/archive/9d32f11bd7117a36c47f553266d854cdd5905c5c.zip"
_ATTEMPTS = 3
_INSTANCE = re.compile(r"COR10-[\w.-]+\.txt")


@dataclass(frozen=True)
class Suite:
    """Files are checked by content, since the bytes of an archive may change."""

    families: tuple[str, ...]  # the numbers of families in its file names, which tell the two suites apart
    digests: tuple[str, ...]  # of the output of sha256sum over its files
    has_results: bool


SUITES = {
    "chiang": Suite(
        ("F3", "F6", "F12"),
        (
            "2df37e96f2c90fc278476ef63c87dd5c23f09934dec7b783ab2c29977412d7fa",
            "970f854c0ed33078fe070bae4d79b13a87dc8ec03d2d44b8fbc56601aeac9004",  # replicates 1 to 5 alone
        ),
        True,
    ),
    "small": Suite(("F2", "F4"), ("7b5ce5e2336375f07173e0e5e3d654c5b919a4d74a50056afdc86048ae5d6fec",), False),
}
SUITE_NAMES = (*SUITES, "osp")
RESULTS_DIGESTS = (
    "8204b683909f317277a1692e72f69505b5476883c261ff13c33624d5ed0f34df",
    "e1a0ea6a6cca0489fd56f898999368212b26560153a41fe1b41495b51846e6e7",  # replicates 1 to 5 alone
)


def suite_folder(name: str) -> Path:
    return cache_folder() / "suites" / name


def published_file(name: str = "chiang") -> Path:
    return suite_folder(name) / (oven_files.COSTS if name == "osp" else "results.json")


def fetch(name: str, source: str | None = None) -> tuple[int, bool]:
    """Install a suite from a URL, a zip archive or a folder. Returns its size, and whether it has published costs."""
    if name == "osp":
        return _fetch_ovens(source)
    suite, target = SUITES[name], suite_folder(name)
    make_folder(target.parent)
    with locked(target.parent / "lock"):
        present = _instances(suite, _entries(target)) if target.exists() and source is None else {}
        if _digest(present) == suite.digests[0] and (not suite.has_results or _results(_entries(target))):
            return len(present), suite.has_results
        source = source or URL
        with _opened(source, target.parent) as origin:
            files = _instances(suite, _entries(origin))
            results = _results(_entries(origin)) if suite.has_results else None
        if _digest(files) not in suite.digests:
            raise InputError(
                f"{source}: its {len(files):,} instance files fail the checksum of {name}; nothing was installed"
            )
        if suite.has_results and results is None and _digest(files) == suite.digests[0]:
            raise InputError(f"{source}: results.json is missing or fails its checksum; nothing was installed")
        _install({**files, **({"results.json": results} if results else {})}, target)
        return len(files), results is not None


def unchanged_files(name: str) -> list[Path]:
    """The instance files of a fetched suite; none if they fail its checksum by now."""
    folder = suite_folder(name)
    if name == "osp":
        files = _oven_instances(_entries(folder))
        is_unchanged = all(_oven_digest(files, case) in digests for case, digests in oven_files.DIGESTS.items())
    else:
        files = _instances(SUITES[name], _entries(folder))
        is_unchanged = _digest(files) in SUITES[name].digests
    return [folder / file for file in files] if is_unchanged else []


def _fetch_ovens(source: str | None) -> tuple[int, bool]:
    target = suite_folder("osp")
    make_folder(target.parent)
    with locked(target.parent / "lock"):
        if source is None and published_file("osp").exists():
            present = _oven_instances(_entries(target))
            if all(_oven_digest(present, folder) == digests[0] for folder, digests in oven_files.DIGESTS.items()):
                return len(present), True
        source = source or oven_files.URL
        with _opened(source, target.parent) as origin:
            files = _oven_instances(_entries(origin))
            found = ((oven_files.ANNEALING.fullmatch(path.name), read) for path, read in _entries(origin))
            results = {match[1]: read() for match, read in found if match}
        for folder, digests in oven_files.DIGESTS.items():
            if _oven_digest(files, folder) not in digests:
                raise InputError(
                    f"{source}: the files in {folder} are missing or fail their checksum; nothing was installed"
                )
        costs = {oven_files.COSTS: oven_files.annealing_costs(results, files)} if results else {}
        _install(files | costs, target)
        return len(files), bool(costs)


def _oven_instances(entries: "Entries") -> dict[str, bytes]:
    """By folder and name."""
    return {
        f"{path.parent.name}/{path.name}": read()
        for path, read in entries
        if path.parent.name in oven_files.DIGESTS and path.suffix == ".dzn"
    }


def _oven_digest(files: dict[str, bytes], folder: str) -> str:
    return _digest({path.partition("/")[2]: data for path, data in files.items() if path.startswith(f"{folder}/")})


@contextlib.contextmanager
def _opened(source: str, scratch: Path) -> Iterator[Path]:
    """A folder or an archive on this machine, for as long as it is read."""
    remote = source.startswith(("http://", "https://"))
    origin = _download(source, scratch) if remote else Path(source)
    try:
        yield origin
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"{source} is not a readable folder or zip archive: {error}") from None
    finally:
        if remote:
            origin.unlink()


def _download(url: str, folder: Path) -> Path:
    """Carry on from a partial file where the server can, and start again where it cannot."""
    part = folder / f"{hashlib.sha256(url.encode()).hexdigest()[:16]}.part"
    tag = part.with_suffix(".etag")
    for _ in range(_ATTEMPTS):
        resume = part.exists() and tag.exists() and tag.read_text()
        headers = {"Range": f"bytes={part.stat().st_size}-", "If-Range": resume} if resume else {}
        try:
            with urllib.request.urlopen(urllib.request.Request(url, headers=headers), timeout=30) as response:
                with part.open("ab" if response.status == 206 else "wb") as file:
                    tag.write_text(response.headers.get("ETag", ""))
                    while block := response.read1(2**16):
                        if file.write(block) and file.tell() > MAX_FILE_BYTES:
                            raise InputError(f"{url} is far larger than the archive of the instances")
                if response.length:
                    raise OSError(f"the connection closed {response.length:,} bytes early")
            tag.unlink()
            return part
        except (OSError, http.client.HTTPException) as error:
            failure = error
            if isinstance(error, urllib.error.HTTPError) and error.code == 416:
                part.unlink()
    advice = f"Run the command again, or give a local copy with {argument('source')}"
    raise RunError(f"cannot download {url}: {failure}. {advice}")


Entries = Iterator[tuple[PurePath, Callable[[], bytes]]]


def _entries(origin: Path) -> Entries:
    """Each file, and a way to read it. Only names that pass a checksum are ever written to."""
    if origin.is_dir():
        for path in sorted(origin.rglob("*")):
            yield path, lambda path=path: read_bytes(path)  # type: ignore[misc]
        return
    with zipfile.ZipFile(origin) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{origin} unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB")
        for entry in archive.infolist():
            yield PurePosixPath(entry.filename), lambda entry=entry: archive.read(entry)  # type: ignore[misc]


def _instances(suite: Suite, entries: Entries) -> dict[str, bytes]:
    named = ((path.name, read) for path, read in entries)
    return {name: read() for name, read in named if _INSTANCE.fullmatch(name) and name.split("-")[1] in suite.families}


def _results(entries: Entries) -> bytes | None:
    contents = (read() for path, read in entries if path.name.endswith("results.json"))
    return next((data for data in contents if hashlib.sha256(data).hexdigest() in RESULTS_DIGESTS), None)


def _digest(files: dict[str, bytes]) -> str:
    listing = "".join(f"{hashlib.sha256(files[name]).hexdigest()}  {name}\n" for name in sorted(files))
    return hashlib.sha256(listing.encode()).hexdigest()


def _install(files: dict[str, bytes], target: Path) -> None:
    """The suite appears whole or not at all."""
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        fresh = Path(scratch, "new")
        fresh.mkdir()
        for name, data in files.items():
            (fresh / name).parent.mkdir(exist_ok=True)
            (fresh / name).write_bytes(data)
        if target.exists():
            shutil.move(target, Path(scratch, "old"))
        fresh.rename(target)

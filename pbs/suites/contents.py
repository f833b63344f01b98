"""Which contents are the public instances that have published costs.

``fingerprints.txt`` has the start of the content hash of half of them, so that these are known without a download.
A fetched suite gives the others.
"""

import contextlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pbs.cache import writable_cache
from pbs.errors import InputError
from pbs.formats.files import write_bytes
from pbs.formats.read_options import ReadOptions
from pbs.suites.fetch import suite_folder, unchanged_files

SUITES = ("chiang", "osp")
SHIPPED = Path(__file__).with_name("fingerprints.txt")
_DIGITS = 12


class Key(NamedTuple):
    """What a file of costs calls an instance."""

    name: str
    use_case: float | None


class Contents:
    def __init__(self, suites: Iterable[str]) -> None:
        lines = [*_shipped(), *(line for suite in suites for line in _fetched(suite))]
        self.keys = {line[:_DIGITS]: _key(line[_DIGITS + 1 :]) for line in lines}
        self.names = {key.name for key in self.keys.values()}

    def key_of(self, content_hash: str) -> Key | None:
        return self.keys.get(content_hash[:_DIGITS])

    def has_name(self, name: str) -> bool:
        return name in self.names


def _key(entry: str) -> Key:
    folder, _, name = entry.rpartition("/")
    return Key(name, float(folder.removeprefix("use-case-")) if folder else None)


def _entry(path: Path) -> str:
    return f"{path.parent.name}/{path.stem}" if path.suffix == ".dzn" else path.stem


def fingerprints(paths: Iterable[Path]) -> list[str]:
    from pbs.formats.read_instance import read_one

    return [f"{read_one(path, ReadOptions())[0].content_hash[:_DIGITS]} {_entry(path)}" for path in paths]


@cache
def _shipped() -> list[str]:
    return SHIPPED.read_text("ascii").splitlines()


def _fetched(suite: str) -> list[str]:
    """Reading a suite takes seconds, so its fingerprints are kept until it is fetched again."""
    if not suite_folder(suite).is_dir():
        return []
    kept = writable_cache("fingerprints") / f"{suite}-{suite_folder(suite).stat().st_mtime_ns}.txt"
    with contextlib.suppress(OSError):
        return kept.read_text("ascii").splitlines()
    known = {line[_DIGITS + 1 :] for line in _shipped()}
    lines = fingerprints(path for path in unchanged_files(suite) if _entry(path) not in known)
    with contextlib.suppress(InputError):
        write_bytes(kept, "\n".join(lines).encode())
    return lines

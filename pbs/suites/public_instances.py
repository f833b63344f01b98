"""Recognising, by their content, the public instances that have published costs.

A fingerprint is a line with the first digits of an instance's content hash, a space, and the instance's label. The
label is its name, which for an oven instance follows the folder of its use case, as in ``use-case-1/NAME``.

``fingerprints.txt`` ships with the fingerprints of half of the public instances, so those are recognised without a
download. The fingerprints of the others are computed from a fetched suite.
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
from pbs.suites.fetch import suite_folder, verified_files

SUITES_WITH_COSTS = ("chiang", "osp")  # These suites have published costs.
FINGERPRINTS_FILE = Path(__file__).with_name("fingerprints.txt")
_HASH_DIGITS = 12  # A fingerprint keeps this many digits of the content hash.


class InstanceKey(NamedTuple):
    """The name and use case under which a table of costs lists an instance."""

    name: str
    use_case: float | None


class PublicInstances:
    """An index of the public instances: those in the shipped fingerprints, and those of ``suites`` if fetched."""

    def __init__(self, suites: Iterable[str]) -> None:
        lines = list(_shipped_fingerprints())
        for suite in suites:
            lines += _fetched_fingerprints(suite)
        self.keys = {line[:_HASH_DIGITS]: _key_of_label(_label_in(line)) for line in lines}
        self.names = {key.name for key in self.keys.values()}

    def key_of(self, content_hash: str) -> InstanceKey | None:
        """Return the key of the public instance that has this content, or None if there is none."""
        return self.keys.get(content_hash[:_HASH_DIGITS])

    def has_name(self, name: str) -> bool:
        """Return whether a public instance has this name."""
        return name in self.names


def fingerprints(paths: Iterable[Path]) -> list[str]:
    """Read instance files, and return the fingerprint of each."""
    from pbs.formats.read_instance import read_one_instance

    lines = []
    for path in paths:
        instance, _ = read_one_instance(path, ReadOptions())
        lines.append(f"{instance.content_hash[:_HASH_DIGITS]} {_label_of(path)}")
    return lines


def _label_of(path: Path) -> str:
    return f"{path.parent.name}/{path.stem}" if path.suffix == ".dzn" else path.stem


def _label_in(fingerprint: str) -> str:
    return fingerprint[_HASH_DIGITS + 1 :]


def _key_of_label(label: str) -> InstanceKey:
    folder, _, name = label.rpartition("/")
    use_case = float(folder.removeprefix("use-case-")) if folder else None
    return InstanceKey(name, use_case)


@cache
def _shipped_fingerprints() -> list[str]:
    return FINGERPRINTS_FILE.read_text("ascii").splitlines()


def _fetched_fingerprints(suite: str) -> list[str]:
    """Return the fingerprints of a fetched suite that are not among the shipped ones.

    Reading a suite takes seconds, so the result is cached until the suite is fetched again.
    """
    folder = suite_folder(suite)
    if not folder.is_dir():
        return []
    cache_file = writable_cache("fingerprints") / f"{suite}-{folder.stat().st_mtime_ns}.txt"
    with contextlib.suppress(OSError):
        return cache_file.read_text("ascii").splitlines()
    shipped_labels = set(map(_label_in, _shipped_fingerprints()))
    lines = fingerprints(path for path in verified_files(suite) if _label_of(path) not in shipped_labels)
    with contextlib.suppress(InputError):
        write_bytes(cache_file, "\n".join(lines).encode())
    return lines

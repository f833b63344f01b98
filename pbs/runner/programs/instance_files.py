"""The file or folder that an outside program receives as ``{instance}``.

Its contents are sent along with each run, so a cluster's nodes need no copy of their own.
"""

import contextlib
import tempfile
from dataclasses import dataclass
from pathlib import Path

from pbs.errors import InputError, collect_warnings
from pbs.formats.files import read_bytes
from pbs.formats.read_instance import read_one_instance
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.table_sources import shop_files
from pbs.formats.write_instance import write_instance
from pbs.model.instance import Instance
from pbs.text import safe_file_name


@dataclass(frozen=True)
class InstanceFiles:
    """A snapshot of an instance's file, or of a shop's folder."""

    name: str  # The name of the file or folder.
    contents: dict[str, bytes]  # The bytes of each file, by its path relative to the folder that contains ``name``.
    original: Path | None = None  # The user's file or folder. None if pbs wrote the instance itself.

    def locate_or_write(self, scratch: Path) -> Path:
        """Return the original if it is on this machine and unchanged. Otherwise write a copy under ``scratch``."""
        if self.original and self._matches_files_in(self.original.parent):
            return self.original
        for name, data in self.contents.items():
            path = scratch / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        return scratch / self.name

    def _matches_files_in(self, folder: Path) -> bool:
        try:
            return all((folder / name).read_bytes() == data for name, data in self.contents.items())
        except OSError:
            return False


def instance_files(instance: Instance, original: Path | None) -> InstanceFiles:
    """Return a snapshot of ``original`` or, if there is none, of the instance as pbs writes it."""
    if original:
        original = original.absolute()
        return InstanceFiles(original.name, _read_contents(original), original)
    with tempfile.TemporaryDirectory() as folder:
        path = _write_in_simplest_format(instance, Path(folder))
        return InstanceFiles(path.name, _read_contents(path))


def _read_contents(path: Path) -> dict[str, bytes]:
    return {str(file.relative_to(path.parent)): read_bytes(file) for file in shop_files(path)}


def _write_in_simplest_format(instance: Instance, folder: Path) -> Path:
    """Write an instance into ``folder``, and return its path.

    A shop becomes a folder of tables. Any other instance is written in the Chiang format if that loses nothing, and
    otherwise as a job table.
    """
    name = safe_file_name(instance.name)
    if instance.rules:
        shop_folder = folder / name.replace(".", "_")  # A dot would be taken as the start of a file extension.
        write_instance(instance, shop_folder)
        return shop_folder

    chiang_file = folder / f"{name}.txt"
    with contextlib.suppress(InputError), collect_warnings(strict=True):
        write_instance(instance, chiang_file)
        read_back = read_one_instance(chiang_file, ReadOptions())[0]
        if _is_exact_copy(read_back, instance):
            return chiang_file

    job_table = folder / f"{name}.csv"
    write_instance(instance, job_table)
    return job_table


def _is_exact_copy(copy: Instance, instance: Instance) -> bool:
    """Return whether a Chiang file's instance equals the original, including the names that a schedule refers to."""
    return (
        list(copy.job_names) == list(instance.job_names)
        and _machine_names(copy) == _machine_names(instance)
        and copy.content_hash == instance.content_hash
        and instance.clock is None
    )


def _machine_names(instance: Instance) -> list[str]:
    return [str(machine.name) for machine in instance.machines]

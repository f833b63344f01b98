"""What ``{instance}`` names. Its bytes travel with each run, so a node needs no copy."""

import contextlib
import tempfile
from dataclasses import dataclass
from pathlib import Path

from pbs.errors import InputError, heeding_warnings
from pbs.formats.files import read_bytes
from pbs.formats.read_instance import read_one
from pbs.formats.read_options import ReadOptions
from pbs.formats.shop.sources import files_of
from pbs.formats.write_instance import write_instance
from pbs.model.instance import Instance
from pbs.text import file_name


@dataclass(frozen=True)
class InstanceFiles:
    name: str  # of a file, or of a shop's folder
    contents: dict[str, bytes]  # by path, from the folder that holds `name`
    own: Path | None = None  # where the user keeps it

    def path(self, scratch: Path) -> Path:
        """The user's own, if it is on this machine and is still what the sweep read. Otherwise a copy."""
        with contextlib.suppress(OSError):
            if self.own and all((self.own.parent / name).read_bytes() == data for name, data in self.contents.items()):
                return self.own
        for name, data in self.contents.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_bytes(data)
        return scratch / self.name


def files_for(instance: Instance, own: Path | None) -> InstanceFiles:
    if own:
        own = own.absolute()
        return InstanceFiles(own.name, _contents(own), own)
    with tempfile.TemporaryDirectory() as folder:
        path = _write(instance, Path(folder))
        return InstanceFiles(path.name, _contents(path))


def _contents(path: Path) -> dict[str, bytes]:
    return {str(file.relative_to(path.parent)): read_bytes(file) for file in files_of(path)}


def _write(instance: Instance, folder: Path) -> Path:
    """The first format that holds it whole: Chiang's, a job table, or a shop's folder."""
    name = file_name(instance.name).replace(".", "_") if instance.rules else file_name(instance.name)
    if instance.rules:
        write_instance(instance, folder / name)
        return folder / name
    with contextlib.suppress(InputError), heeding_warnings(strict=True):
        write_instance(instance, folder / f"{name}.txt")
        if _is_same(read_one(folder / f"{name}.txt", ReadOptions())[0], instance):
            return folder / f"{name}.txt"
    write_instance(instance, folder / f"{name}.csv")
    return folder / f"{name}.csv"


def _is_same(one: Instance, other: Instance) -> bool:
    """The names count too, since the schedule uses them."""
    machines = [[str(machine.name) for machine in instance.machines] for instance in (one, other)]
    same_names = list(one.job_names) == list(other.job_names) and machines[0] == machines[1]
    return same_names and one.content_hash == other.content_hash and other.clock is None

"""Writing a command's results so that none is lost when the file that was asked for cannot be written."""

import contextlib
import itertools
import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from pbs.errors import InputError, RunError
from pbs.formats.files import WriteError, require_writable

Writer = Callable[[Path], None]

_MAX_STEM_LENGTH = 50  # The other name is longer than the first, and must still fit the file system's limit.


@dataclass
class OutputFiles:
    """The files that a command has written, and what went wrong on the way."""

    paths: list[Path] = field(default_factory=list)  # The files that hold the results, under whichever names.
    failures: list[str] = field(default_factory=list)

    def write(self, path: Path, writer: Writer, plain_ending: str) -> None:
        """Call ``writer`` with ``path``. If that fails, save the result under another name, and record the failure.

        ``plain_ending`` selects a format without limits, for a result that the format of ``path`` cannot hold.
        """
        try:
            require_writable(path)  # Somebody may have opened the file during the search.
            writer(path)
        except Exception as error:
            self._save_elsewhere(path, writer, plain_ending, error)
        else:
            self.paths.append(path)

    def raise_failures(self) -> None:
        """Raise ``RunError`` if a file was not written as asked, so that no script takes an old file for the result."""
        if self.failures:
            raise RunError("\n".join(self.failures))

    def _save_elsewhere(self, path: Path, writer: Writer, plain_ending: str, error: Exception) -> None:
        if isinstance(error, WriteError):
            problem = str(error)
        else:
            cause = error if isinstance(error, InputError) else repr(error)
            problem = f"cannot write {path}: {cause}"
        for ending in dict.fromkeys([path.suffix, plain_ending]):
            if other_path := _write_to_first_writable_folder(path, ending, writer):
                self.paths.append(other_path)
                self.failures.append(f"{problem}\nThe result is saved as {other_path} instead.")
                return
        self.failures.append(f"{problem}\nIt could not be saved under another name either.")


def _write_to_first_writable_folder(path: Path, ending: str, writer: Writer) -> Path | None:
    """Write to a new file that is named after ``path``, and return its path, or None if that is impossible."""
    for folder in _folders_to_try(path):
        other_path = _unused_path(folder, path.stem, ending)
        try:
            writer(other_path)
        except WriteError:
            continue
        except Exception:  # The format is at fault, so no other folder will help.
            return None
        return other_path
    return None


def _folders_to_try(path: Path) -> Iterator[Path]:
    """Yield the file's own folder, the current one, the user's home and the temporary folder, where they are known."""
    finders: list[Callable[[], Path | str]] = [lambda: path.absolute().parent, Path.cwd, Path.home, tempfile.gettempdir]
    for find in finders:
        with contextlib.suppress(OSError, RuntimeError):
            yield Path(find())


def _unused_path(folder: Path, stem: str, ending: str) -> Path:
    """Return a path such as plan-20260323-140500.xlsx, at which there is no file yet."""
    name = f"{stem[:_MAX_STEM_LENGTH]}-{datetime.now():%Y%m%d-%H%M%S}"
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    paths = (folder / f"{name}{ending}" for name in names)
    return next(path for path in paths if not os.path.lexists(path))

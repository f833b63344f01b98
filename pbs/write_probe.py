"""Finding out whether files can be created in a folder."""

import uuid
from pathlib import Path


def temporary_path_in(folder: Path) -> Path:
    """Return a path for a temporary file that no other process uses."""
    return folder / f".{uuid.uuid4().hex}.tmp"


def probe_folder(folder: Path) -> None:
    """Create and delete a file in a folder, and so raise ``OSError`` if that is not allowed.

    ``tempfile`` cannot do this. On Windows it takes "access denied" for a name that is in use, and tries two billion
    other names. ``os.access`` cannot either, since it ignores Windows' access rights.
    """
    probe = temporary_path_in(folder)
    probe.touch(exist_ok=False)
    probe.unlink(missing_ok=True)

"""Reading the files of a source, which is a folder, a zip archive, or the URL of a zip archive."""

import contextlib
import hashlib
import http.client
import urllib.error
import urllib.request
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from http import HTTPStatus
from pathlib import Path, PurePath, PurePosixPath

from pbs.arguments import argument
from pbs.errors import InputError, RunError
from pbs.formats.files import BYTES_PER_MB, read_bytes
from pbs.model.limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES

_DOWNLOAD_ATTEMPTS = 3
_TIMEOUT_SECONDS = 30  # An attempt fails if the server is silent for this long.
_BLOCK_BYTES = 2**16  # A download is written in blocks of at most this size.


@contextlib.contextmanager
def local_copy(source: str, download_folder: Path) -> Iterator[Path]:
    """Yield the source as a local folder or archive. A URL is downloaded, and the download is deleted afterwards.

    An error in reading the source inside the block becomes an ``InputError``.
    """
    is_remote = source.startswith(("http://", "https://"))
    path = _download(source, download_folder) if is_remote else Path(source)
    try:
        yield path
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"{source} is not a readable folder or zip archive: {error}") from None
    finally:
        if is_remote:
            path.unlink()


def files_in(location: Path) -> Iterator[tuple[PurePath, Callable[[], bytes]]]:
    """Yield the path of each entry of a folder or zip archive, and a function that reads the entry.

    The paths in an archive cannot be trusted. Callers write only to names that have passed a checksum.
    """
    if location.is_dir():
        for path in sorted(location.rglob("*")):
            yield path, partial(read_bytes, path)
        return
    with zipfile.ZipFile(location) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{location} unpacks to more than {MAX_UNPACKED_BYTES // BYTES_PER_MB} MB")
        for entry in archive.infolist():
            yield PurePosixPath(entry.filename), partial(archive.read, entry)


def _download(url: str, folder: Path) -> Path:
    """Download a URL into ``folder``, in several attempts if necessary, and return the file.

    If every attempt fails, the partial file stays, so that the next command can resume it.
    """
    target = folder / f"{hashlib.sha256(url.encode()).hexdigest()[:16]}.part"
    for _ in range(_DOWNLOAD_ATTEMPTS):
        try:
            _start_or_resume_download(url, target)
            return target
        except (OSError, http.client.HTTPException) as error:
            failure = error
            if isinstance(error, urllib.error.HTTPError) and error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                target.unlink()  # The server cannot resume this file, so the next attempt starts from the beginning.
    advice = f"Run the command again, or give a local copy with {argument('source')}"
    raise RunError(f"cannot download {url}: {failure}. {advice}")


def _start_or_resume_download(url: str, target: Path) -> None:
    """Make one attempt to complete ``target``.

    The server's ETag is saved beside a partial file. With it, the server sends only the rest if the archive has not
    changed, and all of it otherwise.
    """
    etag_file = target.with_suffix(".etag")
    headers = {}
    if target.exists() and etag_file.exists() and (etag := etag_file.read_text()):
        headers = {"Range": f"bytes={target.stat().st_size}-", "If-Range": etag}
    request = urllib.request.Request(url, headers=headers)
    with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as response:
        is_resumed = response.status == HTTPStatus.PARTIAL_CONTENT
        with target.open("ab" if is_resumed else "wb") as file:
            etag_file.write_text(response.headers.get("ETag", ""))
            while block := response.read1(_BLOCK_BYTES):
                file.write(block)
                if file.tell() > MAX_FILE_BYTES:
                    raise InputError(f"{url} is far larger than the archive of the instances")
        if response.length:
            raise OSError(f"the connection closed {response.length:,} bytes early")
    etag_file.unlink()

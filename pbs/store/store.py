"""A folder or S3 prefix of Parquet files.

A file becomes visible only when it is complete, and it is never modified afterwards. The same run may be stored more
than once, for example after a crash during a merge, so readers keep only the latest row of each run.
"""

import contextlib
import errno
import logging
import os
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import tenacity
from filelock import Timeout
from pyarrow import fs

from pbs.arguments import argument
from pbs.errors import InputError
from pbs.formats.files import make_folder, require_writable, write_bytes
from pbs.locks import locked
from pbs.store.parquet import decode_table, encode_table
from pbs.store.schema import RUNS, SCHEMAS

log = logging.getLogger("pbs")
T = TypeVar("T")

DEFAULT_STORE = "results"

# Files below this size on disk are merged.
_SMALL_FILE_BYTES = 2**18
# About this many bytes of small files are merged at once. In memory, their rows can take a hundred times as much.
_MERGE_GROUP_BYTES = 2**21
# How often one read lists the files again when a sweep merges them in the meantime.
_MAX_LISTINGS = 20
# How many files are read at the same time.
_LOCAL_READ_THREADS = 2
_REMOTE_READ_THREADS = 16
# How long S3 requests are retried by default, and the longest pause between two attempts.
_DEFAULT_RETRY_SECONDS = 30.0
_MAX_RETRY_PAUSE_SECONDS = 10.0
# S3 errors that retrying cannot fix.
_PERMANENT_ERRORS = ("ACCESS_DENIED", "NO_SUCH_BUCKET", "INVALID_ACCESS_KEY_ID", "SIGNATURE_DOES_NOT_MATCH")
# The name that ``write_bytes`` gives a file until it is complete.
_TEMPORARY_FILE_GLOB = f".{'[0-9a-f]' * 32}.tmp"


class Store:
    """Reads and writes the files of one store.

    Writers with different tags, such as the shards of a sweep, can share a store. Each has its own lock and merges
    only the files that carry its tag. A writer without a tag merges all files.
    """

    def __init__(self, location: str, tag: str = "", retry_seconds: float = _DEFAULT_RETRY_SECONDS) -> None:
        self.location = location
        self.tag = tag
        self.suffix = f".{tag}.parquet" if tag else ".parquet"
        self.retry_seconds = retry_seconds
        if "://" in location:
            try:
                self.filesystem, root = fs.FileSystem.from_uri(location)
            except (OSError, pa.ArrowException) as error:
                raise InputError(f"cannot open {location}: {error}") from None
            self.root = root.rstrip("/")
        else:
            self.filesystem = fs.LocalFileSystem()
            self.root = Path(location).expanduser().absolute().as_posix()
        self.is_local = isinstance(self.filesystem, fs.LocalFileSystem)

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Check that the store is writable and, if it is a folder, hold its lock.

        The lock only prevents wasted work. Results do not depend on it, because readers drop duplicate runs.
        """
        if not self.is_local:
            self._require_remote_writable()
            yield
            return
        make_folder(Path(self.root, RUNS))
        require_writable(Path(self.root, RUNS, "probe"))
        lock_name = f".lock-{self.tag}" if self.tag else ".lock"
        with contextlib.ExitStack() as stack:
            try:
                other_machines_see_lock = stack.enter_context(locked(Path(self.root, lock_name), wait=False))
            except Timeout:
                raise InputError(
                    f"another sweep is writing to {self.location}: wait for it, or use another {argument('out')}"
                ) from None
            has_shards = any(Path(self.root).glob(".lock-*"))
            if not other_machines_see_lock:
                log.info("Note: %s has no file locks, so a second sweep into it may repeat runs", self.location)
            elif not self.tag and not has_shards:
                # Nobody else can be writing, so any temporary file was left by a crash.
                self._remove_temporary_files()
            yield

    def _require_remote_writable(self) -> None:
        probe = f"{self.root}/.probe"
        try:
            self._write_file(probe, b"")
            self.filesystem.delete_file(probe)
        except FileNotFoundError:  # Another sweep has just removed it.
            pass
        except OSError as error:
            raise InputError(f"cannot write to {self.location}: {error}") from None

    def _remove_temporary_files(self) -> None:
        for part in SCHEMAS:
            for path in Path(self.root, part).glob(_TEMPORARY_FILE_GLOB):
                path.unlink(missing_ok=True)

    def append(self, part: str, rows: list[dict[str, Any]]) -> None:
        """Store rows as a new file."""
        self.write(part, pa.Table.from_pylist(rows, SCHEMAS[part]))

    def write(self, part: str, table: pa.Table) -> None:
        """Store a table as a new file."""
        self.put(part, self.new_file_name(), encode_table(table))

    def new_file_name(self, key: str | None = None) -> str:
        """Return a file name made of the current time, ``key`` or else a random key, and this writer's tag."""
        timestamp = time.strftime("%Y%m%dT%H%M%S", time.gmtime())
        key = key or uuid.uuid4().hex[:16]
        return f"{timestamp}-{key}{self.suffix}"

    def put(self, part: str, name: str, data: bytes) -> None:
        """Make one attempt to write a file. It is safe to repeat the call with the same name."""
        self._write_file(f"{self.root}/{part}/{name}", data)

    def _write_file(self, path: str, data: bytes) -> None:
        if self.is_local:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            write_bytes(Path(path), data)
            return
        # No temporary file is needed, because S3 shows an object only when it is complete.
        with self.filesystem.open_output_stream(path) as stream:
            stream.write(data)

    def with_retries(self, call: Callable[[], T]) -> T:
        """Return ``call()``, retrying it for up to ``retry_seconds`` while S3 is unreachable."""

        def is_outage(error: BaseException) -> bool:
            if self.is_local or not isinstance(error, OSError) or isinstance(error, FileNotFoundError):
                return False
            return not any(code in str(error) for code in _PERMANENT_ERRORS)

        def log_first_retry(state: tenacity.RetryCallState) -> None:
            if state.attempt_number == 1:
                log.warning("%s does not answer. Trying again for up to %.0f s.", self.location, self.retry_seconds)

        retrying = tenacity.Retrying(
            before_sleep=log_first_retry,
            retry=tenacity.retry_if_exception(is_outage),
            stop=tenacity.stop_after_delay(self.retry_seconds),
            wait=tenacity.wait_exponential(max=_MAX_RETRY_PAUSE_SECONDS),
            reraise=True,
        )
        return retrying(call)

    def list_files(self, part: str) -> list[fs.FileInfo]:
        """Return the Parquet files of a part, except hidden ones. They are sorted by name, and so oldest first."""
        selector = fs.FileSelector(f"{self.root}/{part}", allow_not_found=True)
        try:
            entries = self.with_retries(partial(self.filesystem.get_file_info, selector))
        except OSError as error:
            raise InputError(f"cannot read {self.location}: {error}") from None
        files = [file for file in entries if file.extension == "parquet" and not file.base_name.startswith((".", "_"))]
        return sorted(files, key=lambda file: file.path)

    def read(self, part: str, columns: Sequence[str], coded: Sequence[str] = ()) -> pa.Table:
        """Return one row per run, with ``run_id`` and ``columns``.

        The columns in ``coded`` are dictionary-encoded, which saves memory.
        """
        returned_columns = list(dict.fromkeys(["run_id", *columns]))
        columns_to_read = list(dict.fromkeys([*returned_columns, "finished_at"]))
        tables: dict[str, pa.Table] = {}
        for _ in range(_MAX_LISTINGS):
            unread = [file for file in self.list_files(part) if file.path not in tables]
            new_tables = self.read_files(unread, columns_to_read, coded)
            tables |= new_tables
            # If a listed file has gone, a sweep has merged it into a file that only the next listing will show.
            if len(new_tables) == len(unread):
                break
        else:
            raise InputError(f"cannot read {self.location}: its files keep disappearing before they can be read")
        if not tables:
            return SCHEMAS[part].empty_table().select(returned_columns)
        return latest_row_per_run(pa.concat_tables(tables.values())).select(returned_columns)

    def read_files(
        self, files: list[fs.FileInfo], columns: list[str] | None, coded: Sequence[str] = ()
    ) -> dict[str, pa.Table]:
        """Return each file's table by its path, leaving out files that no longer exist."""
        paths = [file.path for file in files]
        thread_count = _LOCAL_READ_THREADS if self.is_local else _REMOTE_READ_THREADS
        with ThreadPoolExecutor(thread_count) as threads:
            tables = list(threads.map(partial(self._read_file, columns=columns, coded=coded), paths))
        return {path: table for path, table in zip(paths, tables, strict=True) if table is not None}

    def _read_file(self, path: str, columns: list[str] | None, coded: Sequence[str]) -> pa.Table | None:
        """Return a file's table, or None if the file no longer exists."""
        with (
            contextlib.suppress(OSError, KeyError, pa.ArrowException),
            self.filesystem.open_input_file(path) as source,
        ):
            return decode_table(source, path, columns, coded)

        # Arrow raises OSError both for a damaged page and for a lost connection. To tell the two apart, fetch the whole
        # file first and then decode it from memory.
        try:
            content = self.with_retries(partial(self._read_bytes, path))
        except OSError as error:
            if isinstance(error, FileNotFoundError) or error.errno == errno.ESTALE:
                return None
            raise InputError(f"cannot read {self.location}: {error}") from None
        try:
            return decode_table(pa.BufferReader(content), path, columns, coded)
        except (OSError, KeyError, pa.ArrowException) as error:
            raise InputError(f"{path} is damaged or not from a sweep ({error}): move it out of the store") from None

    def _read_bytes(self, path: str) -> bytes:
        with self.filesystem.open_input_file(path) as source:
            content = source.read()
            if len(content) < source.size():
                raise OSError(f"the connection closed before the end of {path}")
        return content

    def merge(self, part: str) -> None:
        """Merge this writer's small files into larger ones, and drop duplicate runs from them.

        A merged file is written before its sources are deleted, so a crash can leave duplicates but loses no run.
        """
        files = [file for file in self.list_files(part) if file.path.endswith(self.suffix)]
        small_files = [file for file in files if file.size < _SMALL_FILE_BYTES]
        if not small_files or len(files) < 2:
            return
        large_files = [file for file in files if file.size >= _SMALL_FILE_BYTES]
        large_tables = self.read_files(large_files, ["run_id"]).values()
        kept_id_chunks = [chunk for table in large_tables for chunk in table["run_id"].chunks]

        group_of_file = np.cumsum([file.size for file in small_files]) // _MERGE_GROUP_BYTES
        for group in np.unique(group_of_file):
            group_files = [small_files[index] for index in np.flatnonzero(group_of_file == group)]
            tables = self.read_files(group_files, None)
            if not tables:  # Another sweep has already merged them.
                continue
            merged = latest_row_per_run(pa.concat_tables(tables.values()))
            kept_ids = pa.chunked_array(kept_id_chunks, pa.string()).combine_chunks()
            is_duplicate = pc.is_in(merged["run_id"], kept_ids)
            merged = merged.filter(pc.invert(is_duplicate))
            if len(merged):
                self.write(part, merged)
            kept_id_chunks += merged["run_id"].chunks
            for path in tables:
                with contextlib.suppress(FileNotFoundError):
                    self.filesystem.delete_file(path)


def latest_row_per_run(table: pa.Table) -> pa.Table:
    """Keep, for each run id, only the row that finished last. The remaining rows stay in their order."""
    if pc.count_distinct(table["run_id"]).as_py() == len(table):
        return table
    rows_by_time = pc.sort_indices(table["finished_at"]).to_numpy()
    ranked = pa.table({"run_id": table["run_id"].take(rows_by_time), "rank": np.arange(len(table))})
    latest_ranks = ranked.group_by("run_id").aggregate([("rank", "max")])["rank_max"].to_numpy()
    return table.take(np.sort(rows_by_time[latest_ranks]))

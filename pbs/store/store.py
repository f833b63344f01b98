"""A folder, or an S3 prefix, of Parquet files that appear whole and never change."""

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
from pbs.store.parquet import decoded, encoded
from pbs.store.schema import RUNS, SCHEMAS

log = logging.getLogger("pbs")
Answer = TypeVar("Answer")

DEFAULT_STORE = "results"
_SMALL_BYTES, _MERGED_BYTES = 2**18, 2**21  # on disk; in memory, rows can take a hundred times as much
_LISTINGS = 20  # of one read, while sweeps merge files under it
_READER_PATIENCE = 30.0  # seconds without S3
_LONGEST_PAUSE = 10.0  # seconds between two tries
_REFUSALS = ("ACCESS_DENIED", "NO_SUCH_BUCKET", "INVALID_ACCESS_KEY_ID", "SIGNATURE_DOES_NOT_MATCH")


class Store:
    """Writers with different ``tag`` share a store: each has its own lock, and merges only its own files."""

    def __init__(self, location: str, tag: str = "", patience: float = _READER_PATIENCE) -> None:
        self.location = location
        self.ending = f".{tag}.parquet" if tag else ".parquet"
        self.tag = tag
        self.patience = patience
        if "://" in location:
            try:
                self.files, root = fs.FileSystem.from_uri(location)
            except (OSError, pa.ArrowException) as error:
                raise InputError(f"cannot open {location}: {error}") from None
            self.root = root.rstrip("/")
        else:
            self.files = fs.LocalFileSystem()
            self.root = Path(location).expanduser().absolute().as_posix()
        self.local = isinstance(self.files, fs.LocalFileSystem)

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Fail early if nothing can be stored. The lock only saves work: readers drop repeats."""
        if not self.local:
            self._probe()
            yield
            return
        make_folder(Path(self.root, RUNS))
        require_writable(Path(self.root, RUNS, "probe"))
        lock_name = f".lock-{self.tag}" if self.tag else ".lock"
        with contextlib.ExitStack() as stack:
            try:
                is_shared = stack.enter_context(locked(Path(self.root, lock_name), wait=False))
            except Timeout:
                raise InputError(
                    f"another sweep is writing to {self.location}: wait for it, or use another {argument('out')}"
                ) from None
            has_shards = any(Path(self.root).glob(".lock-*"))
            if not is_shared:
                log.info("Note: %s has no file locks, so a second sweep into it may repeat runs", self.location)
            elif not self.tag and not has_shards:
                self._remove_half_written()
            yield

    def _probe(self) -> None:
        try:
            self._put(f"{self.root}/.probe", b"")
            self.files.delete_file(f"{self.root}/.probe")
        except FileNotFoundError:  # another sweep has just removed it
            pass
        except OSError as error:
            raise InputError(f"cannot write to {self.location}: {error}") from None

    def _remove_half_written(self) -> None:
        for part in SCHEMAS:
            for half_written in Path(self.root, part).glob(f".{'[0-9a-f]' * 32}.tmp"):
                half_written.unlink(missing_ok=True)

    def append(self, part: str, rows: list[dict[str, Any]]) -> None:
        self.write(part, pa.Table.from_pylist(rows, SCHEMAS[part]))

    def write(self, part: str, table: pa.Table) -> None:
        self.put(part, self.new_name(), encoded(table))

    def new_name(self, key: str | None = None) -> str:
        return f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-{key or uuid.uuid4().hex[:16]}{self.ending}"

    def put(self, part: str, name: str, data: bytes) -> None:
        """One try. Another with the same name does no harm."""
        self._put(f"{self.root}/{part}/{name}", data)

    def _put(self, path: str, data: bytes) -> None:
        if self.local:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            write_bytes(Path(path), data)
            return
        with self.files.open_output_stream(path) as stream:  # S3 shows an object only when it is complete
            stream.write(data)

    def patiently(self, call: Callable[[], Answer]) -> Answer:
        """Try again while S3 does not answer."""

        def is_outage(error: BaseException) -> bool:
            if self.local or not isinstance(error, OSError) or isinstance(error, FileNotFoundError):
                return False
            return not any(refusal in str(error) for refusal in _REFUSALS)

        def tell(state: tenacity.RetryCallState) -> None:
            if state.attempt_number == 1:
                log.warning("%s does not answer. Trying again for up to %.0f s.", self.location, self.patience)

        return tenacity.Retrying(
            before_sleep=tell,
            retry=tenacity.retry_if_exception(is_outage),
            stop=tenacity.stop_after_delay(self.patience),
            wait=tenacity.wait_exponential(max=_LONGEST_PAUSE),
            reraise=True,
        )(call)

    def listing(self, part: str) -> list[fs.FileInfo]:
        selector = fs.FileSelector(f"{self.root}/{part}", allow_not_found=True)
        try:
            found = self.patiently(partial(self.files.get_file_info, selector))
        except OSError as error:
            raise InputError(f"cannot read {self.location}: {error}") from None
        ours = [file for file in found if file.extension == "parquet" and file.base_name[0] not in "._"]
        return sorted(ours, key=lambda file: file.path)

    def read(self, part: str, columns: Sequence[str], coded: Sequence[str] = ()) -> pa.Table:
        """One row a run, with ``run_id`` and ``columns``. Those in ``coded`` come as dictionaries, to save memory."""
        names = list(dict.fromkeys(["run_id", *columns]))
        with_time = list(dict.fromkeys([*names, "finished_at"]))
        tables: dict[str, pa.Table] = {}
        for _ in range(_LISTINGS):
            unread = [file for file in self.listing(part) if file.path not in tables]
            found = self.read_files(unread, with_time, coded)
            tables |= found
            if len(found) == len(unread):  # otherwise a sweep has merged some into a file that was not yet listed
                break
        else:
            raise InputError(f"cannot read {self.location}: its files keep vanishing")
        if not tables:
            return SCHEMAS[part].empty_table().select(names)
        return distinct(pa.concat_tables(tables.values())).select(names)

    def read_files(
        self, files: list[fs.FileInfo], columns: list[str] | None, coded: Sequence[str] = ()
    ) -> dict[str, pa.Table]:
        """By path, those that are still there."""
        paths = [file.path for file in files]
        with ThreadPoolExecutor(2 if self.local else 16) as threads:
            tables = list(threads.map(partial(self._read_file, columns=columns, coded=coded), paths))
        return {path: table for path, table in zip(paths, tables, strict=True) if table is not None}

    def _read_file(self, path: str, columns: list[str] | None, coded: Sequence[str]) -> pa.Table | None:
        # Arrow raises OSError for a bad page and for a lost connection. Only bytes in memory tell the two apart.
        with contextlib.suppress(OSError, KeyError, pa.ArrowException), self.files.open_input_file(path) as source:
            return decoded(source, path, columns, coded)
        try:
            content = self.patiently(partial(self._content, path))
        except OSError as error:
            if isinstance(error, FileNotFoundError) or error.errno == errno.ESTALE:
                return None
            raise InputError(f"cannot read {self.location}: {error}") from None
        try:
            return decoded(pa.BufferReader(content), path, columns, coded)
        except (OSError, KeyError, pa.ArrowException) as error:
            raise InputError(f"{path} is damaged or not from a sweep ({error}): move it away") from None

    def _content(self, path: str) -> bytes:
        with self.files.open_input_file(path) as source:
            content = source.read()
            if len(content) < source.size():
                raise OSError(f"the connection closed before the end of {path}")
        return content

    def merge(self, part: str) -> None:
        """Join small files. The joined file is complete before any goes, so a crash leaves repeats but no gaps."""
        files = [file for file in self.listing(part) if file.path.endswith(self.ending)]
        small = [file for file in files if file.size < _SMALL_BYTES]
        if not small or len(files) < 2:
            return
        large = self.read_files([file for file in files if file.size >= _SMALL_BYTES], ["run_id"])
        elsewhere = pa.chunked_array([chunk for ids in large.values() for chunk in ids["run_id"].chunks], pa.string())
        group_of = np.cumsum([file.size for file in small]) // _MERGED_BYTES
        for number in np.unique(group_of):
            group = self.read_files([small[at] for at in np.flatnonzero(group_of == number)], None)
            if not group:  # another sweep has merged them
                continue
            table = distinct(pa.concat_tables(group.values()))
            table = table.filter(pc.invert(pc.is_in(table["run_id"], elsewhere.combine_chunks())))
            if len(table):
                self.write(part, table)
            elsewhere = pa.chunked_array([*elsewhere.chunks, *table["run_id"].chunks], pa.string())
            for path in group:
                with contextlib.suppress(FileNotFoundError):
                    self.files.delete_file(path)


def distinct(table: pa.Table) -> pa.Table:
    """The row of each run that ended last, whatever the order of the files."""
    if pc.count_distinct(table["run_id"]).as_py() == len(table):
        return table
    by_time = pc.sort_indices(table["finished_at"]).to_numpy()
    numbered = pa.table({"run_id": table["run_id"].take(by_time), "place": np.arange(len(table))})
    last = numbered.group_by("run_id").aggregate([("place", "max")])["place_max"].to_numpy()
    return table.take(np.sort(by_time[last]))

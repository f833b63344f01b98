"""A folder, or an S3 prefix, of Parquet files that appear whole and never change."""

import contextlib
import os
import time
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from filelock import FileLock, Timeout
from pyarrow import fs

from pbs.arguments import argument
from pbs.errors import InputError, RunError
from pbs.formats.files import make_folder, require_writable, write_bytes
from pbs.store.schema import ADDED_IN_2, FORMAT_VERSION, RUNS, SCHEMAS

_SMALL_BYTES, _MERGED_BYTES = 2**18, 2**21  # on disk; in memory, rows can take a hundred times as much
_READ_ATTEMPTS = 5


class Store:
    def __init__(self, location: str) -> None:
        self.location, self.local = location, "://" not in location
        if self.local:
            self.files, self.root = fs.LocalFileSystem(), Path(location).expanduser().absolute().as_posix()
            return
        try:
            self.files, root = fs.FileSystem.from_uri(location)
        except (OSError, pa.ArrowException) as error:
            raise InputError(f"cannot open {location}: {error}") from None
        self.root, self.local = root.rstrip("/"), isinstance(self.files, fs.LocalFileSystem)

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Fail early if nothing can be stored. A folder takes one sweep at a time; on S3, readers drop repeats."""
        if not self.local:
            try:
                self._put(f"{self.root}/.probe", b"")
                self.files.delete_file(f"{self.root}/.probe")
            except FileNotFoundError:  # another sweep has just removed it
                pass
            except OSError as error:
                raise InputError(f"cannot write to {self.location}: {error}") from None
            yield
            return
        make_folder(Path(self.root, RUNS))
        require_writable(Path(self.root, RUNS, "probe"))
        try:
            held = FileLock(Path(self.root, ".lock")).acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"another sweep is writing to {self.location}: wait for it, or use another {argument('out')}"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write to {self.location}: {error.strerror}") from None
        with held:
            for part in SCHEMAS:
                for half_written in Path(self.root, part).glob(f".{'[0-9a-f]' * 32}.tmp"):
                    half_written.unlink()
            yield

    def append(self, part: str, rows: list[dict[str, Any]]) -> None:
        self.write(part, pa.Table.from_pylist(rows, SCHEMAS[part]))

    def write(self, part: str, table: pa.Table) -> None:
        buffer = pa.BufferOutputStream()
        pq.write_table(table, buffer, compression="zstd")
        name = f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-{uuid.uuid4().hex[:16]}.parquet"
        try:
            self._put(f"{self.root}/{part}/{name}", buffer.getvalue().to_pybytes())
        except (OSError, InputError) as error:
            raise RunError(f"{error}. The rows stored before are safe; the same command resumes") from None

    def _put(self, path: str, data: bytes) -> None:
        if self.local:
            os.makedirs(os.path.dirname(path), exist_ok=True)
            write_bytes(Path(path), data)
            return
        with self.files.open_output_stream(path) as stream:  # S3 shows an object only when it is complete
            stream.write(data)

    def listing(self, part: str) -> list[fs.FileInfo]:
        try:
            found = self.files.get_file_info(fs.FileSelector(f"{self.root}/{part}", allow_not_found=True))
        except OSError as error:
            raise InputError(f"cannot read {self.location}: {error}") from None
        ours = [file for file in found if file.extension == "parquet" and file.base_name[0] not in "._"]
        return sorted(ours, key=lambda file: file.path)

    def read(self, part: str, columns: Sequence[str], coded: Sequence[str] = ()) -> pa.Table:
        """One row a run, with ``run_id`` and ``columns``. Those in ``coded`` come as dictionaries, to save memory."""
        names = list(dict.fromkeys(["run_id", *columns]))
        for attempts_left in reversed(range(_READ_ATTEMPTS)):
            try:
                tables = self._read_files(self.listing(part), names, coded)
                break
            except FileNotFoundError as error:  # a sweep has merged it into another file
                if not attempts_left:
                    raise InputError(f"cannot read {self.location}: {error}") from None
        return _distinct(pa.concat_tables(tables) if tables else SCHEMAS[part].empty_table().select(names))

    def _read_files(self, files: list[fs.FileInfo], columns: list[str] | None, coded: Sequence[str] = ()) -> list:
        with ThreadPoolExecutor(2 if self.local else 16) as threads:
            return list(threads.map(partial(self._read_file, columns=columns, coded=coded), files))

    def _read_file(self, file: fs.FileInfo, columns: list[str] | None, coded: Sequence[str]) -> pa.Table:
        try:
            with self.files.open_input_file(file.path) as source:
                metadata = pq.read_metadata(source)
                present = metadata.schema.to_arrow_schema().names
                parquet = pq.ParquetFile(
                    source, metadata=metadata, read_dictionary=[name for name in coded if name in present]
                )
                version = pc.max(parquet.read(["format_version"], use_threads=False)["format_version"]).as_py() or 0
                if version > FORMAT_VERSION:
                    raise InputError(f"{file.path} has format version {version}, from a newer pbs: upgrade to read it")
                wanted = columns or SCHEMAS[file.path.split("/")[-2]].names
                lacking = [name for name in wanted if name in ADDED_IN_2 and name not in present]
                table = parquet.read([name for name in wanted if name not in lacking], use_threads=False)
                for name in lacking:
                    nulls = pa.nulls(len(table), SCHEMAS[RUNS].field(name).type)
                    table = table.append_column(name, nulls.dictionary_encode() if name in coded else nulls)
                return table.select(wanted)
        except FileNotFoundError:
            raise
        except (OSError, KeyError, pa.ArrowException) as error:
            raise InputError(f"{file.path} is damaged or not from a sweep ({error}): move it away") from None

    def merge(self, part: str) -> None:
        """Join small files. The joined file is complete before any goes, so a crash leaves repeats but no gaps."""
        files = self.listing(part)
        small = [file for file in files if file.size < _SMALL_BYTES]
        if not small or len(files) < 2:
            return
        with contextlib.suppress(FileNotFoundError):  # another sweep is merging them
            large = self._read_files([file for file in files if file.size >= _SMALL_BYTES], ["run_id"])
            elsewhere = pa.chunked_array([chunk for ids in large for chunk in ids["run_id"].chunks], pa.string())
            group_of = np.cumsum([file.size for file in small]) // _MERGED_BYTES
            for number in np.unique(group_of):
                group = [small[at] for at in np.flatnonzero(group_of == number)]
                table = _distinct(pa.concat_tables(self._read_files(group, None)))
                table = table.filter(pc.invert(pc.is_in(table["run_id"], elsewhere.combine_chunks())))
                if len(table):
                    self.write(part, table)
                elsewhere = pa.chunked_array([*elsewhere.chunks, *table["run_id"].chunks], pa.string())
                for file in group:
                    self.files.delete_file(file.path)


def _distinct(table: pa.Table) -> pa.Table:
    """The last row of each run."""
    if pc.count_distinct(table["run_id"]).as_py() == len(table):
        return table
    numbered = pa.table({"run_id": table["run_id"], "row": np.arange(len(table))})
    return table.take(np.sort(numbered.group_by("run_id").aggregate([("row", "max")])["row_max"].to_numpy()))

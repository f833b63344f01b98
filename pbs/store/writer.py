"""Buffer a sweep's rows and write them to its store, several rows per file."""

import contextlib
import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import pyarrow as pa

from pbs.errors import InputError, RunError
from pbs.store.outbox import Outbox
from pbs.store.parquet import encode_table
from pbs.store.schema import RESULT_PARTS, SCHEMAS
from pbs.store.store import Store

log = logging.getLogger("pbs")

# How long rows stay in memory. A sweep that is killed loses about this many seconds of finished runs.
_FLUSH_INTERVAL_SECONDS = 2.0
# During a sweep, small files are merged each time this many new ones have been written.
_FILES_PER_MERGE = 500


class Writer:
    """Collects rows in memory and writes them to a local disk at short intervals.

    The slow steps, uploading to S3 and merging files, run on a background thread, so workers never wait for them.
    """

    def __init__(self, store: Store) -> None:
        self.store = store
        self.outbox = None if store.is_local else Outbox(store)
        self._buffered_rows: dict[str, list[dict[str, Any]]] = {part: [] for part in RESULT_PARTS}
        self._last_flush = time.monotonic()
        self._files_since_merge = 0
        self._executor = ThreadPoolExecutor(1)
        self._background_work: Future[None] | None = None

    def send_leftovers(self) -> None:
        """Upload the files that an earlier sweep could not."""
        if self.outbox:
            self.outbox.send()

    def add(self, part: str, row: dict[str, Any]) -> None:
        """Buffer a row until the next flush."""
        self._buffered_rows[part].append(row)

    def tick(self) -> None:
        """Flush if it is time to, and then start the background work unless it is still running. Call this often."""
        if time.monotonic() < self._last_flush + _FLUSH_INTERVAL_SECONDS:
            return
        self.flush()
        if self._background_work:
            if not self._background_work.done():
                return
            self._background_work.result()  # This raises any error from the background thread.
        should_merge = self._files_since_merge >= _FILES_PER_MERGE
        if should_merge:
            self._files_since_merge = 0
        self._background_work = self._executor.submit(self._send_and_merge, should_merge)

    def flush(self) -> None:
        """Write the buffered rows to the store's folder or, if the store is on S3, to the outbox."""
        destination = self.outbox or self.store
        for part, rows in self._buffered_rows.items():
            if not rows:
                continue
            try:
                table = pa.Table.from_pylist(rows, SCHEMAS[part])
                destination.put(part, self.store.new_file_name(), encode_table(table))
            except (OSError, InputError) as error:
                raise RunError(
                    f"{error}. The runs stored so far are safe. To resume, run the same command again"
                ) from None
            rows.clear()
            self._files_since_merge += 1
        self._last_flush = time.monotonic()

    def close(self, quick: bool) -> None:
        """Flush, upload and merge. If ``quick``, the upload is attempted only once and nothing is merged."""
        self.flush()
        self._executor.shutdown()
        if quick:
            if self.outbox and not self.outbox.try_to_send():
                log.warning("%s.", self.outbox.recovery_hint())
            return
        if self.outbox:
            self.outbox.send()
        self._merge()

    def _send_and_merge(self, should_merge: bool) -> None:
        all_sent = self.outbox is None or self.outbox.try_to_send()
        if should_merge and all_sent:
            self._merge()

    def _merge(self) -> None:
        """Merge the small files of every part, ignoring errors.

        A failed merge loses nothing, and the next one catches up. A damaged file is reported when the store is read.
        """
        with contextlib.suppress(OSError, InputError):
            for part in RESULT_PARTS:
                self.store.merge(part)

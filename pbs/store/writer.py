"""Rows wait a moment in memory, so that a file holds more than one.

Whatever may be slow, which is sending to S3 and merging, happens on a second thread, so the workers never wait for it.
"""

import contextlib
import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import pyarrow as pa

from pbs.errors import InputError, RunError
from pbs.store.outbox import Outbox
from pbs.store.parquet import encoded
from pbs.store.schema import RESULT_PARTS, SCHEMAS
from pbs.store.store import Store

log = logging.getLogger("pbs")
_FLUSH_SECONDS = 2.0
_FILES_BEFORE_MERGING = 500


class Writer:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.outbox = None if store.local else Outbox(store)
        self.waiting: dict[str, list[dict[str, Any]]] = {part: [] for part in RESULT_PARTS}
        self.flushed_at = time.monotonic()
        self.new_files = 0
        self._thread = ThreadPoolExecutor(1)
        self._background: Future[None] | None = None

    def send_leftovers(self) -> None:
        """What an earlier sweep could not send."""
        if self.outbox:
            self.outbox.send()

    def add(self, part: str, row: dict[str, Any]) -> None:
        self.waiting[part].append(row)

    def tick(self) -> None:
        if time.monotonic() < self.flushed_at + _FLUSH_SECONDS:
            return
        self.flush()
        if self._background and not self._background.done():
            return
        if self._background:
            self._background.result()
        merges = self.new_files >= _FILES_BEFORE_MERGING
        if merges:
            self.new_files = 0
        self._background = self._thread.submit(self._send_and_merge, merges)

    def flush(self) -> None:
        """To a disk of this machine: the store's, or the outbox's."""
        put = self.outbox.keep if self.outbox else self.store.put
        for part, rows in self.waiting.items():
            if not rows:
                continue
            try:
                put(part, self.store.new_name(), encoded(pa.Table.from_pylist(rows, SCHEMAS[part])))
            except (OSError, InputError) as error:
                raise RunError(f"{error}. The rows stored before are safe; the same command resumes") from None
            rows.clear()
            self.new_files += 1
        self.flushed_at = time.monotonic()

    def close(self, in_a_hurry: bool) -> None:
        """In a hurry, S3 gets one try and nothing is merged."""
        self.flush()
        self._thread.shutdown()
        if self.outbox and not in_a_hurry:
            self.outbox.send()
        elif self.outbox and not self.outbox.try_to_send():
            log.warning("%s.", self.outbox.whereabouts())
        if not in_a_hurry:
            self._merge()

    def _send_and_merge(self, merges: bool) -> None:
        is_sent = self.outbox is None or self.outbox.try_to_send()
        if merges and is_sent:
            self._merge()

    def _merge(self) -> None:
        """A merge that fails loses nothing, and the next one makes up for it. A damaged file is named when read."""
        with contextlib.suppress(OSError, InputError):
            for part in RESULT_PARTS:
                self.store.merge(part)

"""Rows wait a moment in memory, so that a file holds more than one."""

import time
from typing import Any

from pbs.store.schema import SCHEMAS
from pbs.store.store import Store

_FLUSH_SECONDS = 2.0
_FILES_BEFORE_MERGING = 500


class Writer:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.waiting: dict[str, list[dict[str, Any]]] = {part: [] for part in SCHEMAS}
        self.flushed_at = time.monotonic()
        self.new_files = 0

    def add(self, part: str, row: dict[str, Any]) -> None:
        self.waiting[part].append(row)

    def tick(self) -> None:
        if time.monotonic() > self.flushed_at + _FLUSH_SECONDS:
            self.flush()
            if self.new_files >= _FILES_BEFORE_MERGING:
                self.merge()

    def flush(self) -> None:
        for part, rows in self.waiting.items():
            if rows:
                self.store.append(part, rows)
                rows.clear()
                self.new_files += 1
        self.flushed_at = time.monotonic()

    def merge(self) -> None:
        self.new_files = 0
        for part in SCHEMAS:
            self.store.merge(part)

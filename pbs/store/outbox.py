"""Files that S3 has not taken yet. They wait on this machine, and outlast the sweep if need be."""

import hashlib
import logging
import os
from functools import cached_property
from pathlib import Path

from pbs.cache import writable_cache
from pbs.errors import RunError
from pbs.store.store import Store

log = logging.getLogger("pbs")


class Outbox:
    """Its folder is a store too, which ``pbs report`` can read."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.is_down = False

    @cached_property
    def folder(self) -> Path:
        service = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
        name = hashlib.sha256(f"{service} {self.store.location.rstrip('/')}".encode()).hexdigest()[:16]
        return writable_cache("unsent") / name

    def keep(self, part: str, name: str, data: bytes) -> None:
        Store(str(self.folder)).put(part, name, data)

    def _send(self) -> None:
        try:
            for path in sorted(self.folder.glob("*/*.parquet")):
                try:
                    data = path.read_bytes()
                except FileNotFoundError:  # another sweep into this store has sent it
                    continue
                self.store.put(path.parent.name, path.name, data)
                path.unlink(missing_ok=True)
        except OSError as error:
            if not self.is_down:
                log.warning("Cannot write to %s: %s. Runs wait in %s.", self.store.location, error, self.folder)
            self.is_down = True
            raise
        if self.is_down:
            log.warning("%s answers again, and has every run.", self.store.location)
        self.is_down = False

    def try_to_send(self) -> bool:
        try:
            self._send()
        except OSError:
            return False
        return True

    def send(self) -> None:
        """For as long as the store's patience lasts."""
        try:
            self.store.patiently(self._send)
        except OSError as error:
            raise RunError(f"cannot write to {self.store.location}: {error}. {self.whereabouts()}") from None

    def whereabouts(self) -> str:
        return f"The finished runs are safe in {self.folder}; the same command, on this machine, sends them"

"""A local buffer for files that have not reached S3 yet, so that an outage loses no finished runs."""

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
    """The files that wait on this machine to be uploaded to one store.

    They outlast the sweep if necessary. The outbox's folder is laid out as a store, so ``pbs report`` can read it.
    """

    def __init__(self, store: Store) -> None:
        self.store = store
        self._in_outage = False

    @cached_property
    def folder(self) -> Path:
        """The outbox's folder in the cache. Every sweep into the same store on the same service shares it."""
        endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
        destination = f"{endpoint} {self.store.location.rstrip('/')}"
        name = hashlib.sha256(destination.encode()).hexdigest()[:16]
        return writable_cache("unsent") / name

    def put(self, part: str, name: str, data: bytes) -> None:
        """Save a file on this machine, to be uploaded later."""
        Store(str(self.folder)).put(part, name, data)

    def send(self) -> None:
        """Upload every waiting file, retrying for as long as the store allows."""
        try:
            self.store.with_retries(self._send_once)
        except OSError as error:
            raise RunError(f"cannot write to {self.store.location}: {error}. {self.recovery_hint()}") from None

    def try_to_send(self) -> bool:
        """Make one attempt to upload every waiting file, and return whether it succeeded."""
        try:
            self._send_once()
        except OSError:
            return False
        return True

    def recovery_hint(self) -> str:
        """Return a sentence that says where the unsent runs are and how to upload them."""
        return f"The finished runs are safe in {self.folder}. To upload them, repeat the command on this machine"

    def _send_once(self) -> None:
        """Upload and delete each waiting file. Log when an outage begins and when it ends."""
        try:
            for path in sorted(self.folder.glob("*/*.parquet")):
                try:
                    data = path.read_bytes()
                except FileNotFoundError:  # Another sweep into this store has already uploaded it.
                    continue
                self.store.put(path.parent.name, path.name, data)
                path.unlink(missing_ok=True)
        except OSError as error:
            if not self._in_outage:
                log.warning(
                    "Cannot write to %s: %s. Until it works again, finished runs are kept in %s.",
                    self.store.location,
                    error,
                    self.folder,
                )
            self._in_outage = True
            raise
        if self._in_outage:
            log.warning("%s is reachable again, and all finished runs have been uploaded.", self.store.location)
        self._in_outage = False

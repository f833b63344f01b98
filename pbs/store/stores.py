"""Several stores, read as one."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from pbs.errors import InputError
from pbs.store.schema import SCHEMAS
from pbs.store.store import Store, distinct
from pbs.text import some


class Stores:
    def __init__(self, *stores: Store) -> None:
        # In a fixed order, so that a table does not depend on how they were listed.
        self.members = sorted({store.root: store for store in stores}.values(), key=lambda store: store.root)
        self.location = some(store.location for store in self.members)

    @classmethod
    def at(cls, locations: Sequence[str]) -> "Stores":
        """A mistyped one among several would leave its runs out in silence."""
        stores = [Store(location) for location in locations]
        for store in stores:
            was_opened = store.local and any(Path(store.root, part).is_dir() for part in SCHEMAS)
            if not was_opened and not any(store.listing(part) for part in SCHEMAS):
                raise InputError(f"{store.location} holds no finished runs: make some with pbs sweep")
        return cls(*stores)

    def read(self, part: str, columns: Sequence[str], coded: Sequence[str] = ()) -> pa.Table:
        """As ``Store.read``: each run once."""
        if len(self.members) == 1:
            return self.members[0].read(part, columns, coded)
        tables = [store.read(part, [*columns, "finished_at"], coded) for store in self.members]
        joined = pa.concat_tables([table for table in tables if len(table)] or tables)
        return distinct(joined).select(list(dict.fromkeys(["run_id", *columns])))

"""Read several stores as if they were one."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from pbs.errors import InputError
from pbs.store.schema import SCHEMAS
from pbs.store.store import Store, latest_row_per_run
from pbs.text import short_list


class Stores:
    """A read-only view of the runs in one or more stores."""

    def __init__(self, *stores: Store) -> None:
        store_by_root = {store.root: store for store in stores}
        # The order is fixed, so that a report does not depend on the order in which the user listed the stores.
        self.members = sorted(store_by_root.values(), key=lambda store: store.root)
        self.location = short_list(store.location for store in self.members)

    @classmethod
    def at(cls, locations: Sequence[str]) -> "Stores":
        """Open the stores at ``locations``.

        Each must exist. Otherwise a typing error in one of several locations would silently leave its runs out.
        """
        stores = [Store(location) for location in locations]
        for store in stores:
            has_part_folder = store.is_local and any(Path(store.root, part).is_dir() for part in SCHEMAS)
            if not has_part_folder and not any(store.list_files(part) for part in SCHEMAS):
                raise InputError(f"{store.location} holds no finished runs: make some with pbs sweep")
        return cls(*stores)

    def read(self, part: str, columns: Sequence[str], coded: Sequence[str] = ()) -> pa.Table:
        """Return one row per run, as ``Store.read`` does, even if several stores contain the run."""
        if len(self.members) == 1:
            return self.members[0].read(part, columns, coded)
        tables = [store.read(part, [*columns, "finished_at"], coded) for store in self.members]
        # An empty store's table is not dictionary-encoded, so it cannot be concatenated with the others.
        non_empty = [table for table in tables if len(table)]
        combined = pa.concat_tables(non_empty or tables)
        returned_columns = list(dict.fromkeys(["run_id", *columns]))
        return latest_row_per_run(combined).select(returned_columns)

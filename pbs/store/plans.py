"""What each sweep set out to do, so that what is left can be told without its task or its instances."""

import hashlib
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import fs

from pbs.errors import InputError
from pbs.store.parquet import encoded
from pbs.store.schema import PLANS, SCHEMAS
from pbs.store.store import Store


def _key(file: fs.FileInfo) -> str:
    """A plan's file is named after its runs, so all shards and resumptions of a sweep share one."""
    return file.base_name.partition("-")[2].partition(".")[0]


def write_plan(store: Store, plan: pa.Table) -> None:
    ids = plan["run_id"].take(pc.sort_indices(plan["run_id"])).to_pylist()
    key = hashlib.sha256("".join(ids).encode()).hexdigest()[:16]
    earlier = store.listing(PLANS)
    if earlier and _key(earlier[-1]) == key:
        return
    try:
        store.patiently(partial(store.put, PLANS, store.new_name(key), encoded(plan)))
    except OSError as error:
        raise InputError(f"cannot write to {store.location}: {error}") from None


def read_plans(store: Store) -> tuple[list[pa.Table], list[pa.Table]]:
    """The runs that the last sweep of each variant and budget planned, and those that earlier sweeps did."""
    files = list({_key(file): file for file in store.listing(PLANS)}.values())
    plans = store.read_files(files, SCHEMAS[PLANS].names)
    current, replaced = [], []
    seen: list[str] = []
    for plan in sorted(plans.values(), key=lambda plan: plan["planned_at"][0].as_py(), reverse=True):
        columns = pc.binary_join_element_wise(plan["variant"], plan["budget"], " @ ")
        is_replaced = pc.is_in(columns, pa.array(seen, pa.string()))
        current.append(plan.filter(pc.invert(is_replaced)))
        replaced.append(plan.filter(is_replaced))
        seen += pc.unique(columns).to_pylist()
    return current, replaced

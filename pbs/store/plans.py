"""Write and read plans, which list the runs that each sweep set out to do.

With the plans, ``pbs status`` can count the remaining runs without the sweep's task file or instances.
"""

import hashlib
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import fs

from pbs.errors import InputError
from pbs.store.parquet import encode_table
from pbs.store.schema import PLANS, SCHEMAS
from pbs.store.store import Store


def write_plan(store: Store, plan: pa.Table) -> None:
    """Store a plan, unless the store's latest plan lists the same runs.

    The file's name contains a hash of the run ids, which is the same for all shards and resumptions of a sweep.
    """
    run_ids = plan["run_id"].take(pc.sort_indices(plan["run_id"])).to_pylist()
    key = hashlib.sha256("".join(run_ids).encode()).hexdigest()[:16]
    earlier_files = store.list_files(PLANS)
    if earlier_files and _plan_key(earlier_files[-1]) == key:
        return
    try:
        store.with_retries(partial(store.put, PLANS, store.new_file_name(key), encode_table(plan)))
    except OSError as error:
        raise InputError(f"cannot write to {store.location}: {error}") from None


def read_plans(store: Store) -> tuple[list[pa.Table], list[pa.Table]]:
    """Return the planned runs that are current, and those that a later sweep has superseded.

    For each combination of variant and budget, only the latest plan that contains it is current.
    """
    latest_file_by_key = {_plan_key(file): file for file in store.list_files(PLANS)}
    plans = store.read_files(list(latest_file_by_key.values()), SCHEMAS[PLANS].names)
    newest_first = sorted(plans.values(), key=lambda plan: plan["planned_at"][0].as_py(), reverse=True)

    current = []
    superseded = []
    seen_combinations: list[str] = []
    for plan in newest_first:
        combinations = pc.binary_join_element_wise(plan["variant"], plan["budget"], " @ ")
        is_superseded = pc.is_in(combinations, pa.array(seen_combinations, pa.string()))
        current.append(plan.filter(pc.invert(is_superseded)))
        superseded.append(plan.filter(is_superseded))
        seen_combinations += pc.unique(combinations).to_pylist()
    return current, superseded


def _plan_key(file: fs.FileInfo) -> str:
    """Return the KEY of a file named TIME-KEY.parquet or TIME-KEY.TAG.parquet."""
    after_time = file.base_name.partition("-")[2]
    return after_time.partition(".")[0]

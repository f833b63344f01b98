"""Show the runs of a variant under the name that the user asked for.

One variant can have several names: ``pils``, ``pils:it_lim=250`` and ``pils:lam=10`` all mean the default parameters.
A run is stored under the name that its sweep used, which need not be the name that a report is asked for.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.report.arrow_columns import EncodedTexts
from pbs.report.columns import configuration_ids, matching_variants, split_revision
from pbs.store.plans import read_plans
from pbs.store.stores import Stores


def with_sweep_names(runs: pa.Table, sweep_runs: pa.Table) -> pa.Table:
    """Rename the runs of a sweep as the sweep names them. ``sweep_runs`` has their ``run_id`` and ``variant``."""
    sweep_rows = pc.index_in(runs["run_id"], sweep_runs["run_id"].combine_chunks())
    variants = pc.coalesce(sweep_runs["variant"].take(sweep_rows), runs["variant"].cast(pa.string()))
    return _with_variants(runs, variants.combine_chunks().dictionary_encode())


def with_requested_names(runs: pa.Table, store: Stores, algos: Sequence[str]) -> pa.Table:
    """Give all runs of each variant in ``algos`` the name used there, whichever sweep made them."""
    if not algos:
        return runs
    variants = EncodedTexts.from_column(runs, "variant")
    configurations = configuration_ids(runs)
    code_of = {variant: code for code, variant in enumerate(variants.texts)}
    codes = variants.codes.copy()
    is_unclaimed = np.ones(len(runs), bool)  # No earlier entry of `algos` has named these runs.
    for entry in algos:
        name, _ = split_revision(entry, variants.texts)
        if name in variants.texts:
            has_name = variants.is_in([name])
            is_same_variant = np.isin(configurations, configurations[has_name])
            # A run keeps its stored name if that name is requested too, even by a later entry.
            gets_name = has_name | (is_same_variant & is_unclaimed)
        elif matching_variants(name, variants.texts):
            continue  # The entry is an algorithm, which stands for all its variants under their stored names.
        else:
            is_planned = _is_planned_as(name, runs, store)
            gets_name = np.isin(configurations, configurations[is_planned]) & is_unclaimed
        if gets_name.any():
            code_of.setdefault(name, len(code_of))
            codes[gets_name] = code_of[name]
            is_unclaimed &= ~gets_name
    return _with_variants(runs, pa.DictionaryArray.from_arrays(codes, list(code_of)))


def _is_planned_as(name: str, runs: pa.Table, store: Stores) -> np.ndarray:
    """Return a mask of the runs that some sweep planned under this variant name.

    If that sweep found all of them already done, the name occurs only in its plan.
    """
    chunks = []
    for member in store.members:
        current, replaced = read_plans(member)
        for plan in current + replaced:
            planned = plan.filter(pc.equal(plan["variant"], name))
            chunks += planned["run_id"].chunks
    planned_ids = pa.chunked_array(chunks, pa.string()).combine_chunks()
    return pc.is_in(runs["run_id"], planned_ids).to_numpy()


def _with_variants(runs: pa.Table, variants: pa.DictionaryArray) -> pa.Table:
    return runs.set_column(runs.schema.get_field_index("variant"), "variant", variants)

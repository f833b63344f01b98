"""One variant may have several names: ``pils``, ``pils:it_lim=250`` and ``pils:lam=10`` are all the defaults.

A run is stored under the name in the sweep that made it. A table shows it under the name that was asked for.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.report.columns import Coded, settings_of, variants_named
from pbs.store.plans import read_plans
from pbs.store.stores import Stores


def as_swept(stored: pa.Table, swept: pa.Table) -> pa.Table:
    """``swept`` has the ``run_id`` and ``variant`` of each run of a sweep."""
    at = pc.index_in(stored["run_id"], swept["run_id"].combine_chunks())
    variants = pc.coalesce(swept["variant"].take(at), stored["variant"].cast(pa.string()))
    return _with_variants(stored, variants.combine_chunks().dictionary_encode())


def as_asked(stored: pa.Table, store: Stores, algos: Sequence[str]) -> pa.Table:
    """All runs of a variant in ``algos`` get that name, whichever sweep made them."""
    if not algos:
        return stored
    variants, settings = Coded.of(stored, "variant"), settings_of(stored)
    texts, codes = list(variants.texts), variants.codes.copy()
    is_named = np.zeros(len(stored), bool)
    for entry in algos:
        name = entry if entry in variants.texts else entry.partition("#")[0]
        if name in variants.texts:
            own = variants.among([name])
        elif variants_named(name, variants.texts):  # an algorithm, which stands for all its variants
            continue
        else:
            own = _planned_as(name, stored, store)
        # A run keeps its own name if that is asked for too.
        alike = np.isin(settings, settings[own]) & ~is_named
        if name in variants.texts:
            alike |= own
        elif alike.any():
            texts.append(name)
        if alike.any():
            codes[alike] = texts.index(name)
            is_named |= alike
    return _with_variants(stored, pa.DictionaryArray.from_arrays(codes, texts))


def _planned_as(name: str, stored: pa.Table, store: Stores) -> np.ndarray:
    """A mask of the runs that a sweep of this name found already done."""
    plans = [plan for member in store.members for part in read_plans(member) for plan in part]
    ids = [chunk for plan in plans for chunk in plan.filter(pc.equal(plan["variant"], name))["run_id"].chunks]
    return pc.is_in(stored["run_id"], pa.chunked_array(ids, pa.string()).combine_chunks()).to_numpy()


def _with_variants(stored: pa.Table, variants: pa.DictionaryArray) -> pa.Table:
    return stored.set_column(stored.schema.get_field_index("variant"), "variant", variants)

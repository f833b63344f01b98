"""One variant may have several names: ``pils``, ``pils:it_lim=250`` and ``pils:lam=10`` are all the defaults.

A run is stored under the name in the sweep that made it. A table shows it under the name that was asked for.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pbs.report.columns import Coded, name_and_revision, settings_of, variants_named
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
    code_of = {text: code for code, text in enumerate(variants.texts)}
    codes = variants.codes.copy()
    is_free = np.ones(len(stored), bool)  # not yet named by an earlier entry
    for entry in algos:
        name, _ = name_and_revision(entry, variants.texts)
        if name in variants.texts:
            own = variants.among([name])
            alike = np.isin(settings, settings[own])
            named = own | (alike & is_free)  # a run keeps its own name if that is asked for too
        elif variants_named(name, variants.texts):  # an algorithm, which stands for all its variants
            continue
        else:
            planned = _planned_as(name, stored, store)
            named = np.isin(settings, settings[planned]) & is_free
        if named.any():
            code_of.setdefault(name, len(code_of))
            codes[named] = code_of[name]
            is_free &= ~named
    return _with_variants(stored, pa.DictionaryArray.from_arrays(codes, list(code_of)))


def _planned_as(name: str, stored: pa.Table, store: Stores) -> np.ndarray:
    """A mask of the runs that a sweep of this name found already done."""
    chunks = []
    for member in store.members:
        current, replaced = read_plans(member)
        for plan in current + replaced:
            own = plan.filter(pc.equal(plan["variant"], name))
            chunks += own["run_id"].chunks
    ids = pa.chunked_array(chunks, pa.string()).combine_chunks()
    return pc.is_in(stored["run_id"], ids).to_numpy()


def _with_variants(stored: pa.Table, variants: pa.DictionaryArray) -> pa.Table:
    return stored.set_column(stored.schema.get_field_index("variant"), "variant", variants)

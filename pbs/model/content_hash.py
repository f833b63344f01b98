"""The hash that identifies an instance's problem, whatever its names and its file format.

It is part of each stored run's identity, so the hash of an instance that an earlier release could hold must never
change. The rules of release 0.2.0 therefore keep their fixed layout. A later constraint or objective term is added
after them, under its name, and only for an instance that uses it.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pbs.model.constraint import Constraint, Kind
from pbs.model.instance_data import InstanceData
from pbs.model.job import JOB_CONSTRAINTS
from pbs.model.machine import MACHINE_CONSTRAINTS, Machine, windows_of
from pbs.model.names import ANY_FAMILY
from pbs.model.periods import Periods
from pbs.model.rules import CONSTRAINTS, FORBIDDEN, RULES_OF_0_2_0, TERMS_OF_0_2_0
from pbs.model.shop import COST, IS_FORBIDDEN, TIME, Shop
from pbs.model.time_windows import staffed_periods

_HEX_DIGITS = 32


def hash_of(instance: InstanceData, shop: Shop | None) -> str:
    """Return the content hash. ``shop`` is None for identical machines and weighted tardiness."""
    digest = hashlib.sha256()
    for values in _base_layout(instance, is_shop=shop is not None):
        digest.update(_as_bytes(values))
    if shop is not None:
        for values in _shop_layout(shop):
            digest.update(_as_bytes(values))
        for rule in sorted(set(shop.rules) - set(RULES_OF_0_2_0)):
            digest.update(rule.encode())
            digest.update(hashlib.sha256(_later_rule(shop, rule)).digest())
    return digest.hexdigest()[:_HEX_DIGITS]


def _as_bytes(values: Any) -> bytes:
    return np.asarray(values, "<f8").tobytes()


def _base_layout(instance: InstanceData, is_shop: bool) -> Iterator[Any]:
    capacity = 0.0 if is_shop else instance.capacity  # a shop's capacities are in its table, however they were given
    free_times = [machine.free_at for machine in instance.machines]
    yield [len(instance), len(instance.machines), capacity, *free_times]
    yield instance.family_codes
    yield from (instance.processing_time, instance.size, instance.release, instance.due, instance.weight)


def _shop_layout(shop: Shop) -> Iterator[Any]:
    instance = shop.instance
    yield from (shop.capacity, shop.fits, instance.max_processing_time, instance.latest_start)
    yield [instance.objective.get(term, 0.0) for term in TERMS_OF_0_2_0]
    for machine in instance.machines:
        windows = windows_of(machine)
        yield [machine.speed, len(windows)]
        yield windows
    if instance.setups:
        class_of_family = [shop.setup_class(family) for family in shop.families]
        used_classes = list(dict.fromkeys(class_of_family))
        yield [used_classes.index(setup_class) for setup_class in class_of_family]
        for table in _used_setups(shop):
            yield table[..., [TIME, COST]]


def _used_setups(shop: Shop) -> Iterator[np.ndarray]:
    """Yield each machine's set-ups from its initial family and from those of the jobs, to those of the jobs."""
    table_of_machine, tables = shop.setup_tables
    used_classes = list(dict.fromkeys(shop.setup_class(family) for family in shop.families))
    for machine, table in zip(shop.instance.machines, table_of_machine, strict=True):
        classes_before = [shop.setup_class(machine.initial_family), *used_classes]
        yield tables[table][np.ix_(classes_before, used_classes)]


def _encode_staffing(machine: Machine) -> bytes:
    """Encode when a machine is staffed, however its unstaffed periods are ordered and divided."""
    starts, ends = staffed_periods(Periods(machine.unstaffed), machine.free_at)
    return _as_bytes(len(starts)) + _as_bytes([starts, ends])


def _later_rule(shop: Shop, rule: str) -> bytes:
    """Encode the values of a constraint, or the factor of a term, that release 0.2.0 did not have."""
    instance = shop.instance
    if rule == FORBIDDEN:
        return b"".join(np.packbits(table[..., IS_FORBIDDEN] > 0).tobytes() for table in _used_setups(shop))
    if rule == "unstaffed":
        return b"".join(hashlib.sha256(_encode_staffing(machine)).digest() for machine in instance.machines)
    if rule not in CONSTRAINTS:
        return _as_bytes(instance.objective[rule])
    if rule in JOB_CONSTRAINTS:
        values = instance.job_values(rule)
    elif rule in MACHINE_CONSTRAINTS:
        values = [getattr(machine, rule) for machine in instance.machines]
    else:
        values = [getattr(instance.plant_constraints, rule)]
    return _encode(shop, CONSTRAINTS[rule], values)


def _encode(shop: Shop, declared: Constraint, values: Sequence[Any]) -> bytes:
    if declared.is_numeric:
        return _as_bytes([math.inf if value is None else value for value in values])
    if declared.kind is Kind.TABLE:
        return repr(values).encode()
    # A list of names is hashed by which of the instance's machines or families it holds, so that names do not count.
    known = list(shop.machine_index) if declared.kind is Kind.MACHINES else shop.families
    rows = [None if names is None else [name in names or ANY_FAMILY in names for name in known] for names in values]
    return repr(rows).encode()

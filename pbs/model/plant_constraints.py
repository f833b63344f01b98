"""The constraints that belong to no single job or machine."""

from dataclasses import dataclass

from pbs.model.constraint import Kind, constraint, constraints_of
from pbs.model.frozen_dict import FrozenDict
from pbs.model.setup import Setup


@dataclass(frozen=True)
class PlantConstraints:
    """Each field is a keyword argument of ``Instance`` and of ``Instance.replace``."""

    family_capacity: dict[str, float] = constraint(Kind.TABLE, FrozenDict())
    setups: tuple[Setup, ...] = constraint(Kind.TABLE, ())


PLANT_CONSTRAINTS = constraints_of(PlantConstraints)

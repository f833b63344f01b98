"""A sequence-dependent set-up, as a user gives it."""

from dataclasses import dataclass

from pbs.model.names import name_of


@dataclass(frozen=True)
class Setup:
    """What it takes to run the family ``after`` next on a machine that ran ``before``, which may be the same.

    ``"*"`` is any family, and no ``machine`` means all. Of several that apply, a machine's own comes first; then one
    that names both families, then ``before``, then ``after``. Where none applies, the change is free.
    """

    before: str | int
    after: str | int
    time: float = 0.0
    cost: float = 0.0
    machine: str | int | None = None

    def __post_init__(self) -> None:
        for field in ("before", "after", "machine"):
            if getattr(self, field) is not None:
                object.__setattr__(self, field, name_of(getattr(self, field)))

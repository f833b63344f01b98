"""A sequence-dependent set-up, as a user gives it."""

from dataclasses import KW_ONLY, dataclass

from pbs.model.names import name_of


@dataclass(frozen=True)
class Setup:
    """The time and cost of running the family ``after`` on a machine that last ran ``before``, which may be the same.

    ``"*"`` stands for any family, and a set-up without a ``machine`` applies to all machines. If several apply, the
    machine's own wins; then one that names both families, then one that names ``before``, then one that names
    ``after``. If none applies, the change takes no time and costs nothing.

    If the set-up that applies is ``forbidden``, a batch of ``after`` may not directly follow one of ``before``, however
    long the machine stands idle in between.
    """

    before: str | int
    after: str | int
    time: float = 0.0
    cost: float = 0.0
    machine: str | int | None = None
    _: KW_ONLY
    forbidden: bool = False

    def __post_init__(self) -> None:
        for field in ("before", "after", "machine"):
            if getattr(self, field) is not None:
                object.__setattr__(self, field, name_of(getattr(self, field)))

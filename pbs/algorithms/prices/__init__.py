"""What ``shop`` and ``bound`` do with the Lagrangian prices of ``pbs.core.prices``. It is not itself an algorithm."""

__all__: list[str] = []

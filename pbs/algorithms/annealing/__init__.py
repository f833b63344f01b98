"""The driver that ``slots`` and ``shop`` share, with its budget and its population. It is not itself an algorithm."""

__all__: list[str] = []

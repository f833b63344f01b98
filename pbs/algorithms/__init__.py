"""One file an algorithm, and what they share."""

__all__: list[str] = []

"""One file or folder an algorithm. Each has an ``ALGORITHM``, which the registry finds by its name."""

__all__: list[str] = []

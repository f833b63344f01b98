"""The framework that algorithms run in: the state of a search, parameters, the registry, and execution."""

__all__: list[str] = []

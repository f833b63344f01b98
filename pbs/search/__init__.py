"""What every algorithm is given: a search, parameters, the registry, and execution."""

__all__: list[str] = []

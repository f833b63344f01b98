"""Outside programs as algorithms: their command, the files that they get, and running them."""

__all__: list[str] = []

"""Not an algorithm: the driver that the annealing algorithms share, with its budget and its population."""

__all__: list[str] = []

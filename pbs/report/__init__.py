"""Tables, statistics and pictures."""

__all__: list[str] = []

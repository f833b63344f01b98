"""One file a public format."""

__all__: list[str] = []

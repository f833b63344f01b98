"""Reading and writing schedule files, which have one row per job."""

__all__: list[str] = []

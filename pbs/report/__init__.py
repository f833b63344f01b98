"""What a study shows: tables, statistics and plots."""

__all__: list[str] = []

"""The Parquet files that a sweep writes and a report reads."""

__all__: list[str] = []

"""Reading a job table as an instance, and writing an instance's jobs as a table."""

__all__: list[str] = []

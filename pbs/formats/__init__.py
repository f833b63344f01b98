"""Reading and writing the files of instances and schedules."""

__all__: list[str] = []

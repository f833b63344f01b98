"""What a planner does with a schedule: planning again, editing, and exporting it as a file, a chart or a summary."""

__all__: list[str] = []

"""Presenting a plan: schedule files, the workbook, the Gantt chart and the summary."""

__all__: list[str] = []

"""What a planner needs: planning again, a schedule's figures and summary, Gantt charts."""

__all__: list[str] = []

"""Planning again: from an earlier plan and today's instance to the problem that is left, and back to a full plan."""

__all__: list[str] = []

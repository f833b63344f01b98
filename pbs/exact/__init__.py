"""The two MIP formulations, and the process that solves them with HiGHS."""

__all__: list[str] = []

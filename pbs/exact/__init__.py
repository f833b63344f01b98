"""MIP models on HiGHS."""

__all__: list[str] = []

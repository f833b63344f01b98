"""A table of jobs as an instance, and back."""

__all__: list[str] = []

"""Schedule files: one row a job."""

__all__: list[str] = []

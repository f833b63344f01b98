"""Reading and writing the tables of a shop: machines, families, downtime, set-ups and the objective."""

__all__: list[str] = []

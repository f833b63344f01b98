"""Turn stored runs into tables, statistics and plots.

``loading.py`` reduces the runs to ``Scores``, each function in ``table_registry.py`` makes tables from the scores, and
``render.py`` formats the tables. To add a table, start at ``table_registry.py``.
"""

__all__: list[str] = []

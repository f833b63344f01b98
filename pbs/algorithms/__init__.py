"""The built-in algorithms, with one module or package each.

Each defines an ``ALGORITHM``, which the registry finds by the name of its module. ``pbs algos NAME`` prints the
docstring of the algorithm's ``run`` function, so that docstring is one line that defines an iteration.
"""

__all__: list[str] = []

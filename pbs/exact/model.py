"""A mixed-integer program that is stored as arrays, and built one block of variables or constraints at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Model:
    """The program: minimise ``cost @ x`` subject to ``row_lower <= A @ x <= row_upper`` and ``0 <= x <= upper``.

    Variables and constraints are referred to by arrays of column and row indices. The arguments of each method are
    broadcast against each other.
    """

    def __init__(self) -> None:
        self._blocks: dict[str, list[np.ndarray]] = {}
        self.column_count = 0
        self.row_count = 0

    def _append(self, **arrays: ArrayLike) -> None:
        broadcast = np.broadcast_arrays(*arrays.values())
        for name, values in zip(arrays, broadcast, strict=True):
            self._blocks.setdefault(name, []).append(values.ravel())

    def add_variables(
        self, initial: np.ndarray, upper: ArrayLike, cost: ArrayLike = 0.0, integer: bool = False
    ) -> np.ndarray:
        """Add one variable per entry of ``initial``, and return their columns in the same shape.

        ``initial`` holds the variables' values in a feasible solution, from which the solver can start.
        """
        columns = self.column_count + np.arange(initial.size).reshape(initial.shape)
        self._append(initial=initial, upper=upper, cost=cost, integer=integer)
        self.column_count += initial.size
        return columns

    def add_constraints(
        self, shape: int | tuple[int, ...], lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> np.ndarray:
        """Add constraints that have no terms yet, and return their rows in the given shape."""
        rows = self.row_count + np.arange(np.prod(shape)).reshape(shape)
        self._append(row_lower=np.broadcast_to(lower, rows.shape), row_upper=upper)
        self.row_count += rows.size
        return rows

    def add_terms(self, rows: np.ndarray, variables: np.ndarray, coefficient: ArrayLike = 1.0) -> None:
        """Add ``coefficient * variable`` to each row. A variable may appear only once in a row."""
        self._append(row=rows, column=variables, coefficient=coefficient)

    def arrays(self) -> dict[str, Any]:
        """Return the model as flat arrays, with the matrix as (row, column, coefficient) triples."""
        return {name: np.concatenate(blocks) for name, blocks in self._blocks.items()}

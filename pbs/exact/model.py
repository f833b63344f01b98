"""A mixed-integer model as arrays, built a block of variables or constraints at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Model:
    """Minimise ``cost @ x`` over 0 <= x <= upper. Arguments broadcast against each other."""

    def __init__(self) -> None:
        self._blocks: dict[str, list[np.ndarray]] = {}
        self.columns = self.rows = 0

    def _append(self, **arrays: ArrayLike) -> tuple[int, ...]:
        spread = np.broadcast_arrays(*arrays.values())
        for name, values in zip(arrays, spread, strict=True):
            self._blocks.setdefault(name, []).append(values.ravel())
        return spread[0].shape

    def variables(self, start: np.ndarray, upper: ArrayLike, cost: ArrayLike = 0.0, whole: bool = False) -> np.ndarray:
        """Add variables with their values in a feasible solution. Returns their numbers, in the shape of ``start``."""
        self._append(start=start, upper=upper, cost=cost, whole=whole)
        self.columns += start.size
        return np.arange(self.columns - start.size, self.columns).reshape(start.shape)

    def constraints(
        self, shape: int | tuple[int, ...], low: ArrayLike = -np.inf, high: ArrayLike = np.inf
    ) -> np.ndarray:
        """Add empty rows, and return their numbers."""
        numbers = self.rows + np.arange(np.prod(shape)).reshape(shape)
        self._append(low=np.broadcast_to(low, numbers.shape), high=high)
        self.rows += numbers.size
        return numbers

    def add(self, rows: np.ndarray, variables: np.ndarray, factor: ArrayLike = 1.0) -> None:
        """Add terms to rows. A variable may appear once in a row."""
        self._append(row=rows, column=variables, factor=factor)

    def arrays(self) -> dict[str, Any]:
        return {name: np.concatenate(blocks) for name, blocks in self._blocks.items()}

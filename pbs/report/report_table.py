"""A table, before it has a format."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Cell(NamedTuple):
    text: str
    numeric: bool = False
    best: bool = False
    value: float | None = None  # of a number, before it was rounded


@dataclass
class Table:
    title: str
    header: list[tuple[str, str]]  # (group, name): neighbours of one group share a heading
    rows: list[list[Cell]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def flat_header(self) -> list[str]:
        return [f"{group} {name}".strip() for group, name in self.header]

    def numeric(self) -> list[bool]:
        return [cell.numeric for cell in self.rows[0]] if self.rows else [False] * len(self.header)

    def key_count(self) -> int:
        """How many of the first columns say what a row is: those before the first group, or else two."""
        return next((at for at, (group, _) in enumerate(self.header) if group), min(2, len(self.header)))


def plain(*names: str) -> list[tuple[str, str]]:
    return [("", name) for name in names]


def number(value: float, form: str = ".2f") -> Cell:
    if math.isnan(value):
        return Cell("", numeric=True)
    return Cell(format(value, form), numeric=True, value=int(value) if form.endswith("d") else float(value))


def ranked(values: Sequence[float] | np.ndarray, form: str = ".2f", lowest: bool = False) -> list[Cell]:
    """The highest, or the lowest, is marked best."""
    known = [value for value in values if not math.isnan(value)]
    best = format((min if lowest else max)(known), form) if len(known) > 1 else None
    return [cell._replace(best=cell.text == best) for cell in (number(value, form) for value in values)]

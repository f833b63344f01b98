"""Read columns of Arrow tables in forms that NumPy can compute with, group and filter."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa


def float_column(table: pa.Table, name: str) -> np.ndarray:
    """Return a numeric column as floats, with NaN for its nulls. The array may be read-only."""
    return table[name].to_numpy().astype(float, copy=False)


class EncodedTexts(NamedTuple):
    """A column with few distinct texts. The text of row ``i`` is ``texts[codes[i]]``."""

    codes: np.ndarray
    texts: list

    @classmethod
    def from_column(cls, table: pa.Table, name: str, default: str | None = None) -> "EncodedTexts":
        """Read a dictionary-encoded column of the table. Its nulls get the text ``default``."""
        array = table[name].combine_chunks()
        texts = array.dictionary.to_pylist()
        indices = array.indices
        if array.null_count:
            if default not in texts:
                texts.append(default)
            indices = indices.fill_null(texts.index(default))
        return cls(indices.to_numpy(), texts)

    def take(self, rows: np.ndarray) -> list:
        """Return the texts of these rows."""
        return [self.texts[code] for code in self.codes[rows]]

    def is_in(self, texts: Sequence[str]) -> np.ndarray:
        """Return a mask of the rows that have one of these texts, all of which must be in ``self.texts``."""
        return np.isin(self.codes, [self.texts.index(text) for text in texts])

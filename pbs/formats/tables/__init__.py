"""Reading and writing spreadsheets and text tables.

A table is read in three steps:

1. ``delimited`` or ``workbook`` turns the file into numbered rows of raw cells.
2. ``header_finder`` finds the header among those rows and builds a ``Table``, which has a column for each field.
3. ``cell_reader`` converts a column into names, numbers or times.

``read_table`` carries out the first two steps. A *field* is what a column means to pbs, such as ``due``, whatever its
header says.
"""

__all__: list[str] = []

"""Reading and editing a plan's file as a planner does, without pbs."""

import csv
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq


def rows_of(path):
    """Return the rows of a plan by header. An empty cell is "" in a CSV file, and None elsewhere."""
    if path.endswith(".csv"):
        return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))
    if path.endswith(".parquet"):
        return pq.read_table(path).to_pylist()
    header, *rows = openpyxl.load_workbook(path).worksheets[0].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def save_rows(path, rows):
    """Replace a plan's rows. A key that only some rows have becomes a new column."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    table = [header, *([row.get(key) for key in header] for row in rows)]
    if path.endswith(".csv"):
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(table)
    elif path.endswith(".parquet"):
        pq.write_table(pa.table({key: [row.get(key) for row in rows] for key in header}), path)
    else:
        book = openpyxl.load_workbook(path)
        sheet = book.worksheets[0]
        sheet.delete_rows(1, sheet.max_row)
        for row in table:
            sheet.append(row)
        book.save(path)


def edit(path, name, /, **cells):
    """Change some cells in the last row of the job with this name."""
    rows = rows_of(path)
    [row for row in rows if row["job"] == name][-1].update(cells)
    save_rows(path, rows)

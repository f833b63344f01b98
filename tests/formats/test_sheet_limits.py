"""Nothing is lost silently at the limits of a sheet."""

import io
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from pbs.errors import InputError
from pbs.formats.tables.sheet_limits import require_written
from pbs.formats.tables.write_table import write_table

PATH = Path("table.xlsx")


def test_the_longest_text_is_written_whole():
    write_table(PATH, ["job"], [["x" * 32_767]])
    assert openpyxl.load_workbook(PATH).active["A2"].value == "x" * 32_767


@pytest.mark.parametrize("text", ["x" * 32_768, "🔥" * 16_384], ids=["letters", "emoji"])
def test_longer_text_is_refused_and_the_old_file_stays(text):
    PATH.write_text("old")
    with pytest.raises(InputError, match="cell B3 of the sheet 'pbs' is longer than Excel's limit of 32,767"):
        write_table(PATH, ["job", "family"], [["a", "b"], ["c", text]])
    assert PATH.read_text() == "old"


@pytest.mark.parametrize(("rows", "columns", "message"), [(2**20, 1, "1,048,577 rows"), (1, 16_385, "16,385 columns")])
def test_a_table_that_is_larger_than_a_sheet_is_refused(rows, columns, message):
    with pytest.raises(InputError, match=f"needs {message}.*csv"):
        write_table(PATH, ["a"] * columns, [[1] * columns] * rows)


def test_a_cell_below_the_last_row_is_refused():
    sheet = xlsxwriter.Workbook(io.BytesIO(), {"in_memory": True}).add_worksheet("Plan")
    with pytest.raises(InputError, match="cell A1048577 of the sheet 'Plan' is outside"):
        require_written(sheet.write_number(2**20, 0, 1), sheet, 2**20, 0)

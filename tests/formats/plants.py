"""Writing a job table and a shop's tables as CSV files or as a workbook, and reading them back."""

import csv
import io
from pathlib import Path

import openpyxl
import pytest

import pbs
from pbs.formats.read_instance import read_one_instance
from pbs.formats.read_options import ReadOptions


def lots(**columns):
    """Return a table of three lots with plain times. Each keyword is one more column, or replaces or removes one."""
    table = {"Lot": "a b c", "Recipe": "x y x", "Duration": "2 3 2", "Due": "5 6 7"} | columns
    cells = {header: text.split("|" if "|" in text else " ") for header, text in table.items() if text is not None}
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([cells, *zip(*cells.values(), strict=True)])
    return buffer.getvalue()


def write_plant(tables, as_workbook=False):
    """Write the tables, which are CSV texts by name, and return the path of the folder or the workbook."""
    if as_workbook:
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, text in tables.items():
            sheet = book.create_sheet(name)
            for row in csv.reader(io.StringIO(text)):
                sheet.append([_as_number(cell) for cell in row])
        book.save("plant.xlsx")
        return "plant.xlsx"
    folder = Path("plant")
    folder.mkdir(exist_ok=True)
    for file in folder.iterdir():
        file.unlink()
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def _as_number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def read_plant(jobs, tables=None, as_workbook=False, **options):
    """Return the instance and the line that describes it. Without tables, there are two machines of capacity 4."""
    if not tables:
        options = {"machines": 2, "capacity": 4} | options
    source = write_plant({"lots": jobs, **(tables or {})}, as_workbook)
    return read_one_instance(source, ReadOptions(**options))


def read_clean(jobs, tables=None, **options):
    return read_plant(jobs, tables, strict=True, **options)[0]


def only_warning(jobs, tables=None, **options):
    instance, _ = read_plant(jobs, tables, **options)
    (warning,) = instance.warnings
    return warning


def error_of(jobs, tables=None, **options):
    with pytest.raises(pbs.InputError) as caught:
        read_plant(jobs, tables, **options)
    return str(caught.value)

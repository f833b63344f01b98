"""How the workbook's sheets are printed."""

import openpyxl
import pytest

import pbs

PRINTABLE_INCHES = 10.89  # A4 in landscape, without the margins


@pytest.mark.parametrize("name_length", [3, 60])
def test_each_machine_starts_a_page_and_its_columns_fit_across_it(name_length):
    names = [letter * name_length for letter in "abc"]
    jobs = [pbs.Job(name=name, family=name, processing_time=1, due=1) for name in names]
    pbs.write_schedule(pbs.solve(pbs.Instance(jobs, names, 1), "twd"), "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    loads = book["Loads"]

    assert [page_break.id for page_break in loads.row_breaks.brk] == [2, 3]
    page_setup = loads.sheet_properties.pageSetUpPr
    assert not (page_setup and page_setup.fitToPage)  # Excel would then ignore the breaks
    characters = sum(group.width * (group.max - group.min + 1) for group in loads.column_dimensions.values())
    scale = (loads.page_setup.scale or 100) / 100
    assert 0.5 * PRINTABLE_INCHES < scale * characters * 7 / 96 < PRINTABLE_INCHES
    assert book["pbs"].sheet_properties.pageSetUpPr.fitToPage

"""The same job table must give the same jobs in each kind of workbook, and in each layout."""

import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt

import pbs

HEADER = ["Lot", "Recipe", "Duration (h)", "Release", "Due"]
ROWS = [
    ["a", "ox", 2.5, datetime(2026, 5, 4, 8), datetime(2026, 5, 4, 12)],
    ["b", "ox", 30, datetime(2026, 5, 4, 9), datetime(2026, 5, 5, 18)],
]
# Times are hours from midnight on 4 May.
JOBS = (
    pbs.Job(name="a", family="ox", processing_time=2.5, release=8, due=12),
    pbs.Job(name="b", family="ox", processing_time=30, release=9, due=42),
)


def jobs_in(path, **options):
    return pbs.read_instance(path, 1, 2, **{"strict": True} | options).jobs


def write_xlsx(rows, merges=(), hidden=()):
    """Write a workbook with these merged ranges and hidden rows, and return its name."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for merge in merges:
        book.active.merge_cells(merge)
    for row in hidden:
        book.active.row_dimensions[row].hidden = True
    book.save("lots.xlsx")
    return "lots.xlsx"


def test_strict_open_xml():
    with zipfile.ZipFile(write_xlsx([HEADER, *ROWS])) as transitional, zipfile.ZipFile("strict.xlsx", "w") as strict:
        for name in transitional.namelist():
            text = transitional.read(name).decode()
            for part in ("spreadsheetml", "officeDocument"):
                text = text.replace(f"schemas.openxmlformats.org/{part}/2006/", f"purl.oclc.org/ooxml/{part}/")
            strict.writestr(name, text)
    assert jobs_in("strict.xlsx") == JOBS


@pytest.mark.parametrize("is_1904", [False, True])
@pytest.mark.parametrize("duration_format", ["[h]:mm", "h:mm", "d h:mm"])
@pytest.mark.parametrize("ending", ["xlsx", "xls"])
def test_durations_of_over_a_day_in_both_date_systems(is_1904, duration_format, ending):
    day_zero = datetime(1904, 1, 1) if is_1904 else datetime(1899, 12, 30)
    cells = [(0, column, text, "General") for column, text in enumerate(HEADER)]
    for number, (name, family, hours, *dates) in enumerate(ROWS, 1):
        cells += [
            (number, 0, name, "General"),
            (number, 1, family, "General"),
            (number, 2, hours / 24, duration_format),
        ]
        for column, date in enumerate(dates, 3):
            days = (date - day_zero) / timedelta(days=1)
            cells.append((number, column, days, "d/m/yy h:mm"))
    if ending == "xlsx":
        with xlsxwriter.Workbook("lots.xlsx", {"date_1904": is_1904}) as book:
            sheet = book.add_worksheet()
            for *cell, number_format in cells:
                sheet.write(*cell, book.add_format({"num_format": number_format}))
    else:
        book = xlwt.Workbook()
        book.dates_1904 = is_1904
        sheet = book.add_sheet("Lots")
        for *cell, number_format in cells:
            sheet.write(*cell, xlwt.easyxf(num_format_str=number_format))
        book.save("lots.xls")
    assert jobs_in(f"lots.{ending}") == JOBS


def test_open_document():
    def cell(value):
        if isinstance(value, str):
            return f'<t:table-cell o:value-type="string"><x:p>{value}</x:p></t:table-cell>'
        if isinstance(value, datetime):
            return f'<t:table-cell o:value-type="date" o:date-value="{value.isoformat()}"/>'
        return f'<t:table-cell o:value-type="time" o:time-value="PT{int(value)}H{int(value % 1 * 60)}M00S"/>'

    # An ODS file may fill a sheet to its full size with repeated empty cells and rows.
    padding = '<t:table-cell t:number-columns-repeated="16000"/>'
    rows = "".join(f"<t:table-row>{''.join(map(cell, row))}{padding}</t:table-row>" for row in [HEADER, *ROWS])
    rows += f'<t:table-row t:number-rows-repeated="1048000">{padding}</t:table-row>'
    prefixes = {"o": "office", "t": "table", "x": "text"}
    namespaces = " ".join(
        f'xmlns:{key}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for key, name in prefixes.items()
    )
    body = f'<o:body><o:spreadsheet><t:table t:name="Lots">{rows}</t:table></o:spreadsheet></o:body>'
    with zipfile.ZipFile("lots.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<o:document-content {namespaces}>{body}</o:document-content>")
    assert jobs_in("lots.ods") == JOBS


@pytest.mark.parametrize(
    ("rows", "merges"),
    [
        ([HEADER, ROWS[0], ["b", None, *ROWS[1][2:]]], ["B2:B3"]),
        ([["Lot", "Process", None, "Dates"], [None, *HEADER[1:]], *ROWS], ["A1:A2", "B1:C1", "D1:E1"]),
        ([["Week 19"], HEADER, *ROWS, ["Total", None, 32.5]], ["A1:E1", "A5:B5"]),
        ([["Lot", "Recipe", "Duration", "Release", "Due"], [None, None, "[h]"], *ROWS], []),
    ],
)
def test_merged_cells_and_headers_of_two_rows(rows, merges):
    assert jobs_in(write_xlsx(rows, merges)) == JOBS


def test_hidden_rows_are_read_with_a_warning_or_skipped():
    path = write_xlsx([HEADER, *ROWS], hidden=[3])
    with pytest.raises(pbs.InputError, match="row 3 is hidden.*skip_hidden=True"):
        jobs_in(path)
    assert jobs_in(path, strict=False) == jobs_in(path, skip_hidden=False) == JOBS
    assert jobs_in(path, skip_hidden=True) == JOBS[:1]


@pytest.mark.parametrize(
    ("cell", "reason"), [("=D2+1", "formula with no saved value"), ("#REF!", "spreadsheet's error")]
)
def test_a_formula_without_a_value_is_not_an_empty_cell(cell, reason):
    with pytest.raises(pbs.InputError, match=f"cell E2: due .* {reason}"):
        jobs_in(write_xlsx([HEADER, [*ROWS[0][:4], cell]]), fill={"due": "none"})


def test_a_truncated_workbook_is_reported_by_name():
    complete = Path(write_xlsx([HEADER, *ROWS])).read_bytes()
    Path("cut.xlsx").write_bytes(complete[:900])
    with pytest.raises(pbs.InputError, match="cut.xlsx is not a readable XLSX workbook"):
        jobs_in("cut.xlsx")

"""Files from other countries and systems: offsets, Asian date formats, web pages, old code pages and wide sheets."""

import re
import zipfile
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
import xlsxwriter
import xlwt

import pbs
from pbs.errors import InputError, collect_warnings
from pbs.formats.tables.dates import DateReader, has_no_time
from pbs.formats.tables.numbers import CellError
from pbs.formats.tables.raw_cells import HiddenRow
from pbs.formats.tables.workbook import read_sheets

MAY_4 = 46146  # Excel's number for 4 May 2026.


def read(data, **options):
    """Return the instance in a file with these bytes. Any warning is an error, unless ``strict`` is false."""
    Path("orders").write_bytes(data)
    return pbs.read_instance("orders", **{"machines": 1, "capacity": 1, "strict": True} | options)


def rows_of(data):
    (rows,) = read_sheets(data, "orders").values()
    return list(rows)


def moment(text):
    return DateReader(None, list, None).moment(text)


@pytest.mark.parametrize("day", ["4 May 2026", "May 4, 2026", "Mon May 04 2026", "2026-05-04", "04.05.2026"])
@pytest.mark.parametrize(
    ("time", "in_utc"),
    [
        ("12:00 UTC+8", (4, 0)),
        ("12:00 utc+08", (4, 0)),
        ("12:00 UTC +8", (4, 0)),
        ("12:00:00 GMT+0100", (11, 0)),
        ("12:00:00 GMT+0200 (Central European Summer Time)", (10, 0)),
        ("12:00 UTC-03:30", (15, 30)),
        ("12:00 GMT+5:45", (6, 15)),
        ("12:00 GMT+530", (6, 30)),
        ("12:00 (UTC\u221207:00)", (19, 0)),
        ("1:00 PM GMT-4", (17, 0)),
        ("1:00 PM-04:00", (17, 0)),
        ("12:00 +0200", (10, 0)),
        ("12:00 GMT", (12, 0)),
        ("24:00 UTC+2", (22, 0)),
    ],
)
def test_an_offset_says_how_far_the_clock_is_ahead_of_utc(day, time, in_utc):
    assert moment(f"{day} {time}") == datetime(2026, 5, 4, *in_utc, tzinfo=UTC)


def test_an_offset_may_come_before_the_year():
    assert moment("Mon May 04 12:00:00 GMT+08:00 2026") == datetime(2026, 5, 4, 4, tzinfo=UTC)


@pytest.mark.parametrize("day", ["4 May 2026", "2026-05-04"])
@pytest.mark.parametrize("time", ["12:00 EST-5", "12:00 CET+1", "12:00 UTC+25", "12:00 UTC+5.5", "12:00 +01:00 UTC+8"])
def test_an_unclear_offset_is_refused(day, time):
    with pytest.raises(CellError):
        moment(f"{day} {time}")


@pytest.mark.parametrize("text", ["2026年5月4日 9:30", "2026年05月04日9时30分", "2026년 5월 4일 9시 30분"])
def test_east_asian_dates_are_read_as_text(text):
    assert moment(text) == datetime(2026, 5, 4, 9, 30)
    assert not has_no_time(text)
    assert has_no_time("2026年5月4日")


def workbook_with_format(ending, format_id, values):
    """Return a workbook with one row of values, in a built-in number format."""
    path = Path(f"book{ending}")
    if ending == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("a")
        style = xlwt.easyxf(num_format_str="built in")
        book._Workbook__styles._num_formats["built in"] = format_id  # xlwt has no public way to name one.
        for column, value in enumerate(values):
            sheet.write(0, column, value, style)
        book.save(path)
        return path.read_bytes()
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet().write_row(0, 0, values, book.add_format({"num_format": 14}))
    with zipfile.ZipFile(path) as original, zipfile.ZipFile("copy.xlsx", "w") as copy:
        for name in original.namelist():
            copy.writestr(name, original.read(name).replace(b'numFmtId="14"', b'numFmtId="%d"' % format_id))
    return Path("copy.xlsx").read_bytes()


@pytest.mark.parametrize("ending", [".xlsx", ".xls"])
@pytest.mark.parametrize("format_id", [27, 31, 36, 50, 57, 58, 71, 81])
def test_built_in_asian_formats_hold_dates(ending, format_id):
    data = workbook_with_format(ending, format_id, [MAY_4, MAY_4 + 0.25])
    assert rows_of(data) == [(1, [date(2026, 5, 4), datetime(2026, 5, 4, 6)])]


@pytest.mark.parametrize("ending", [".xlsx", ".xls"])
def test_built_in_asian_formats_of_times_are_read_like_the_western_one(ending):
    values = [0.25, 1.5, MAY_4]
    assert rows_of(workbook_with_format(ending, 32, values)) == rows_of(workbook_with_format(ending, 20, values))


def page(second_row, head="", name="P"):
    table = f"<tr><th>lot<th>duration<th>due<tr><td>{name}<td>3<td>5</tr>{second_row}<tr><td>R<td>1<td>9"
    return f"<html><head>{head}</head><body><table class=grid>{table}</table></body></html>"


CELLS = "<td>Q<td>7<td>1"


@pytest.mark.parametrize(
    ("row", "style"),
    [
        (f"<tr hidden>{CELLS}", ""),
        (f"<TR STYLE='color:red; DISPLAY : None !important'>{CELLS}", ""),
        (f"<tr style='visibility:collapse'>{CELLS}", ""),
        (f"<tr style='visibility: hidden'>{CELLS}", ""),
        (f"<tr height=0 style='display:none;mso-height-source:userset'>{CELLS}", ""),
        (f"<tr height=0>{CELLS}", ""),
        (f"<tr style='height:0pt'>{CELLS}", ""),
        (f"<tr style='mso-hide:all'>{CELLS}", ""),
        (f"<tr class='odd xl70'>{CELLS}", "<!--table {mso-displayed-decimal-separator:'.';} .xl70\n{display:none;}-->"),
        (f"<tr id=r2>{CELLS}", "@media screen { h1, table.grid > tbody > TR#r2 { display: none } }"),
        (f"<tbody style='display:none'><tr>{CELLS}</tbody>", ""),
        (f"<tbody hidden><tr>{CELLS}<tbody>", ""),
        ("<tr><td hidden>Q<td hidden>7<td hidden>1", ""),
        (f"<tr class=done>{CELLS}", "tr.done td {display:none}"),
    ],
)
def test_hidden_rows_of_a_web_page_are_treated_like_a_sheets(row, style):
    data = page(row, f"<style>{style}</style>").encode()
    assert list(read(data, skip_hidden=True).job_index) == ["P", "R"]
    assert list(read(data, skip_hidden=False).job_index) == ["P", "Q", "R"]
    with pytest.raises(InputError, match="hidden"):
        read(data)


@pytest.mark.parametrize(
    ("row", "style"),
    [
        (f"<tr height=20 style='height:0.5in;line-height:0;overflow:hidden'>{CELLS}", ""),
        (f"<tr class=a>{CELLS}", "@media print {.a {display:none}} /* .a {display:none} */ .a:empty {display:none}"),
        (f"<tr class=a>{CELLS}", ".closed .a {display:none} td.a {display:none}"),
        (f"<tr class='a open'>{CELLS}", ".a.open {display:table-row} .a {display:none}"),
        (f"<tr class=a style='display:table-row'>{CELLS}", ".a {display:none}"),
        ("<tr><td>Q<td hidden>7<td>1", ""),
    ],
)
def test_rows_that_a_browser_shows_are_not_hidden(row, style):
    numbers = [number for number, _ in rows_of(page(row, f"<style>{style}</style>").encode())]
    assert [isinstance(number, HiddenRow) for number in numbers] == [False] * 4


@pytest.mark.parametrize(
    ("head", "encoding", "name"),
    [
        ('<meta charset="gb2312">', "gbk", "镕爐"),
        ("<META HTTP-EQUIV=Content-Type CONTENT='text/html; CHARSET=Shift_JIS'>", "cp932", "①髙炉"),
        ("<meta charset=x-sjis>", "cp932", "①"),
        ("<meta charset=windows-31j>", "cp932", "①"),
        ("<meta charset = 'iso-8859-1'>", "cp1252", "Cœur–€"),
        ("<meta charset=us-ascii>", "cp1252", "Öl"),
        ("<meta charset=ks_c_5601-1987>", "cp949", "똠"),
        ("<meta charset=windows-874>", "cp874", "เตา"),
        ("<meta charset=macintosh>", "mac_roman", "Öl"),
        ("<meta charset=windows-1252>", "utf-8-sig", "Öl"),
        ("<meta charset=unicode>", "utf-16", "Öl"),
        ("<meta charset=utf-16>", "utf-8", "Öl"),
        ("<meta charset=no-such-label>", "utf-8", "Öl"),
        ("<!-- <meta charset=koi8-r> -->" + " " * 3000 + "<meta charset=windows-1250>", "cp1250", "Čep"),
    ],
    ids=lambda value: value[-40:],
)
def test_a_pages_label_means_what_it_does_in_a_browser(head, encoding, name):
    assert list(read(page("", head, name).encode(encoding)).job_index) == [name, "R"]


def table_of(names, encoding, line_end="\r\n"):
    return line_end.join(["lot,duration,due", *(f"{name},2,5" for name in names)]).encode(encoding)


WORDS = [
    ["Gehäuse", "Büchse", "Größe"],
    ["pièce trempée", "façade"],
    ["piñón", "García", "cigüeñal"],
    ["fundição", "têmpera"],
    ["hærdning", "Søren", "Århus", "blå stål"],
]


@pytest.mark.parametrize("names", WORDS)
@pytest.mark.parametrize(("encoding", "line_end"), [("mac_roman", "\r"), ("mac_roman", "\r\n"), ("cp850", "\r\n")])
def test_excels_csv_for_the_mac_and_for_dos_is_read(names, encoding, line_end):
    instance = read(table_of(names, encoding, line_end), strict=line_end == "\r")
    assert list(instance.job_index) == names


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
@pytest.mark.parametrize(
    "names",
    [*WORDS, ["Škoda"], ["Košice"], ["O’Neil’s"], ["Ø40 850°C"], ["Nord–Ost"], ["5µm ±2", "£40", "3m³"], ["Acme™"]],
)
def test_ordinary_western_text_gets_no_warning(names, encoding):
    assert list(read(table_of(names, encoding)).job_index) == names


def test_a_doubtful_encoding_gets_one_warning_that_naming_it_settles():
    data = table_of(["García"], "mac_roman")  # In cp1252, this is Garc’a.
    with collect_warnings() as warnings:
        read(data, strict=False)
    (warning,) = warnings
    assert re.search("Garc’a.*García.*mac_roman", warning)
    assert list(read(data, encoding="mac_roman").job_index) == ["García"]


def test_a_byte_order_mark_wins_over_the_encoding_of_the_other_files():
    assert list(read(table_of(["Öl"], "utf-8-sig"), encoding="cp850").job_index) == ["Öl"]


def wide_table(kind, last_column, last_value):
    """Return a job table that has one more cell in its second row, in the column with this number."""
    gap = last_column - 4
    if kind == "xlsx":
        with xlsxwriter.Workbook("wide.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["lot", "duration", "due"])
            sheet.write_row(1, 0, ["P", 3, 5])
            sheet.write(1, last_column - 1, last_value, book.add_format({"bold": True}))
        return Path("wide.xlsx").read_bytes()
    if kind == "html":
        return page(f"<tr>{CELLS}{'<td>' * gap}<td>{last_value}").encode()
    cell = "<t:table-cell><x:p>{}</x:p></t:table-cell>".format
    first = cell("lot") + cell("duration") + cell("due")
    second = cell("P") + cell(3) + cell(5) + f'<t:table-cell t:number-columns-repeated="{gap}"/>' + cell(last_value)
    spaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in (("o", "office"), ("t", "table"), ("x", "text"))
    )
    table = f'<t:table t:name="a"><t:table-row>{first}</t:table-row><t:table-row>{second}</t:table-row></t:table>'
    body = f"<o:body><o:spreadsheet>{table}</o:spreadsheet></o:body>"
    return f'<?xml version="1.0"?><o:document {spaces}>{body}</o:document>'.encode()


@pytest.mark.parametrize("kind", ["xlsx", "html", "ods"])
def test_a_value_past_the_last_column_is_refused(kind):
    assert "P" in read(wide_table(kind, 1000, "x"), strict=False).job_index
    assert "P" in read(wide_table(kind, 5000, "")).job_index
    for last_column in (1001, 5000):
        with pytest.raises(InputError, match="more columns than the limit of 1,000"):
            read(wide_table(kind, last_column, "x"))


def test_a_wide_sheet_that_is_not_read_does_no_harm():
    with xlsxwriter.Workbook("wide.xlsx") as book:
        book.add_worksheet("Calendar").write_row(0, 0, range(1200))
        sheet = book.add_worksheet("Orders")
        sheet.write_row(0, 0, ["lot", "duration", "due"])
        sheet.write_row(1, 0, ["P", 3, 5])
    assert list(read(Path("wide.xlsx").read_bytes(), strict=False).job_index) == ["P"]

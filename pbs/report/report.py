"""The public ``Report``: one or more finished tables, which can be rendered in any format."""

import pyarrow as pa

from pbs.errors import unknown_name_error
from pbs.report.html_report import TABLE_STYLE
from pbs.report.render import FORMATS, render_html
from pbs.report.report_table import Table


class Report:
    """The result of ``Study.table``. It prints like the output of ``pbs report``, and shows as a table in a notebook.

    Attributes
    ----------
    notes
        The notes under the tables. They say what the figures are based on, what was left out or failed, and which
        conditions were unequal.
    """

    def __init__(self, tables: list[Table]) -> None:
        self._tables = tables
        self.notes = list(dict.fromkeys(note for table in tables for note in table.notes))

    def render(self, format: str = "text") -> str:
        """Return the report as ``"text"``, ``"markdown"``, ``"latex"`` or ``"csv"``. CSV leaves out the notes."""
        if format not in FORMATS:
            raise unknown_name_error("format", format, FORMATS)
        return "\n".join(map(FORMATS[format], self._tables))

    def to_arrow(self) -> pa.Table:
        """Return an Arrow table with the columns of the CSV format and unrounded numbers.

        If the report has several parts, as ``stats`` and ``operators`` do, their rows follow each other, and an extra
        column ``table`` holds the title of each row's part.
        """
        parts = [_to_arrow(table) for table in self._tables]
        if len(parts) == 1:
            return parts[0]
        titled_parts = [
            part.add_column(0, "table", pa.repeat(table.title, len(part)))
            for table, part in zip(self._tables, parts, strict=True)
        ]
        return pa.concat_tables(titled_parts, promote_options="permissive")

    def __repr__(self) -> str:
        return self.render().rstrip("\n")

    def _repr_html_(self) -> str:
        return f"<style>{TABLE_STYLE}</style>{''.join(map(render_html, self._tables))}"


def _to_arrow(table: Table) -> pa.Table:
    columns = [
        [row[column].value if is_numeric else row[column].text for row in table.rows]
        for column, is_numeric in enumerate(table.numeric_columns())
    ]
    return pa.table(columns, names=table.flat_header())

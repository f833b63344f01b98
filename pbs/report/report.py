"""The tables that one request gives, in each format."""

import pyarrow as pa

from pbs.errors import unknown
from pbs.report.html_report import STYLE
from pbs.report.render import FORMATS, html_fragment
from pbs.report.report_table import Table


class Report:
    """What ``Study.table`` gives. It prints as ``pbs report`` does, and shows as a table in a notebook.

    Attributes
    ----------
    notes
        What the figures rest on, and what was left out, failed or was uneven.
    """

    def __init__(self, tables: list[Table]) -> None:
        self._tables = tables
        self.notes = list(dict.fromkeys(note for table in tables for note in table.notes))

    def render(self, format: str = "text") -> str:
        """As ``"text"``, ``"markdown"``, ``"latex"``, or ``"csv"``, which has no notes."""
        if format not in FORMATS:
            raise unknown("format", format, FORMATS)
        return "\n".join(map(FORMATS[format], self._tables))

    def to_arrow(self) -> pa.Table:
        """With the columns of the CSV format, and numbers that are not rounded.

        ``stats`` and ``operators`` have several parts. They follow each other, named in the column ``table``.
        """
        parts = [_arrow(table) for table in self._tables]
        if len(parts) == 1:
            return parts[0]
        titled = [
            part.add_column(0, "table", pa.repeat(table.title, len(part)))
            for table, part in zip(self._tables, parts, strict=True)
        ]
        return pa.concat_tables(titled, promote_options="permissive")

    def __repr__(self) -> str:
        return self.render().rstrip("\n")

    def _repr_html_(self) -> str:
        return f"<style>{STYLE}</style>{''.join(map(html_fragment, self._tables))}"


def _arrow(table: Table) -> pa.Table:
    columns = [
        [row[at].value if is_numeric else row[at].text for row in table.rows]
        for at, is_numeric in enumerate(table.numeric())
    ]
    return pa.table(columns, names=table.flat_header())

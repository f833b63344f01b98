"""Spreadsheets and text tables: cells, headers, dates, numbers."""

__all__: list[str] = []

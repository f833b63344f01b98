"""Saved settings: the arguments for reading and planning, kept in a TOML file or in a sheet of a workbook."""

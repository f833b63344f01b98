"""Small shops as folders of CSV files."""

from pathlib import Path

import pbs

# 8 June 2026 is a Monday.
JOBS = "job,family,duration (h),release,due\nJ1,glaze,5,2026-06-08 07:00,2026-06-08 12:00\n"
MACHINES = "machine,capacity\nK1,1\n"


def write_tables(**tables):
    """Write a shop with the given tables, and return its folder. By default it has one job and one machine."""
    folder = Path("works")
    folder.mkdir(exist_ok=True)
    for old in folder.glob("*.csv"):
        old.unlink()
    for name, text in ({"jobs": JOBS, "machines": MACHINES} | tables).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def read_tables(options=None, **tables):
    return pbs.read_instance(write_tables(**tables), **options or {})


def read_strictly(options=None, **tables):
    return read_tables({"strict": True, **(options or {})}, **tables)

"""The workbook for the shop floor. Its first sheet is the schedule, and the only one that is read back."""

from pbs.model.schedule import Schedule
from pbs.planning.export.workbook.plan_sheet import plan_sheet
from pbs.planning.export.workbook.report_sheets import changes_sheet, late_sheet, loads_sheet, summary_sheet
from pbs.planning.export.workbook.sheets import as_xlsx

__all__: list[str] = []


def workbook_of(schedule: Schedule) -> bytes:
    """Return the content of a schedule's .xlsx file."""
    builders = (plan_sheet, loads_sheet, late_sheet, changes_sheet, summary_sheet)
    return as_xlsx([build(schedule) for build in builders])

"""Noticing a column that marks some jobs as finished or deleted, by a flag, a date or a share."""

from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.unused_columns import says_yes

_FINISHED_WORDS = (
    "done complete completed finished closed shipped deleted deletion removed void voided archived "
    "obsolete scrapped started erledigt fertig gelöscht storniert"
)
_EVENT_WORDS = "start end finish completion"  # These tell of the past only after "actual".
_PROGRESS_WORDS = "progress completion complete completed done fortschritt"
_REMAINDER_WORDS = "remaining open outstanding balance"
# All other words of the header must be among these, since "Drawing completed" and "Complete by" mean something else.
_ACCOMPANYING_WORDS = "is job lot order flag indicator on at date dt time actual act pct percent y n yes no 1 0"


def finished_values(column: ColumnContents) -> set[str]:
    """Return the values of a column that say that a job needs no place in the plan."""
    words = column.words - set(_ACCOMPANYING_WORDS.split())
    if len(words) == 2 and column.has_word(_REMAINDER_WORDS) and column.has_word("qty quantity"):
        return {text for text in column.texts if text in ("0", "0.0")}
    if len(words) != 1:
        return set()
    if column.numbers and column.has_word(_PROGRESS_WORDS):
        whole = ("100", "1") if max(column.numbers) <= 1 else ("100",)
        return {text for text in column.texts if text.rstrip("% ").replace(",", ".").partition(".")[0] in whole}
    if column.numbers and not set(column.numbers) <= {-1, 0, 1} and not column.has_word("actual act"):
        return set()  # These are quantities.
    if column.has_word(_FINISHED_WORDS) or (column.has_word(_EVENT_WORDS) and column.has_word("actual act")):
        return {text for text in column.texts if _says_so(text)}
    return set()


def _says_so(text: str) -> bool:
    """Return whether a value is a yes or a time. An export may write NULL or 00.00.0000 for "not yet"."""
    return says_yes(text) or any(digit in text for digit in "123456789")

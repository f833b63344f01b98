"""The words and signs with which a table says that a changeover is allowed or forbidden."""

from typing import Any

CROSSES = ("x", "×", "✗", "✘", "❌")
DASHES = ("-", "–", "—")
YES_WORDS = ("yes", "y", "true", "ja", "j", "wahr", "oui", "✓", "✔")
NO_WORDS = ("no", "n", "false", "nein", "falsch", "non")
ALLOWED_WORDS = ("allowed", "permitted", "possible", "ok", "erlaubt")
FORBIDDEN_WORDS = (
    *("forbidden", "prohibited", "banned", "blocked", "disallowed", "incompatible", "impossible", "infeasible"),
    *("not allowed", "not permitted", "not possible", "never", "verboten", "inf", "infinity", "∞"),
)


def mark_in(cell: Any) -> str:
    """Return a cell in the spelling of the lists above."""
    return " ".join(str(cell).casefold().replace("_", " ").split()).rstrip(".!")


def yes_or_no(cell: Any) -> bool | None:
    """Return the answer in a column that asks a question, or None if the cell is no answer. A cross ticks the box."""
    mark = mark_in(cell)
    if mark in (*YES_WORDS, "x", "×", "1", "1.0"):
        return True
    if mark in (*NO_WORDS, *DASHES, "0", "0.0"):
        return False
    return None

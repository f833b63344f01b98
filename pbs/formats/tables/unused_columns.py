"""What the unused columns of any table have in common: how they are listed, and signs of a constraint or a state."""

import re
from collections.abc import Collection
from typing import Any

from pbs.arguments import argument
from pbs.errors import warn
from pbs.formats.tables.column_contents import ColumnContents
from pbs.formats.tables.headers import header_words, text_before_brackets
from pbs.formats.tables.table import Table

# A header with one of these words says that its column is for people to read.
REMARK_WORDS = "note notes comment comments remark remarks reason cause bemerkung kommentar"
# These head numbers that measure something other than a load or a time.
_OTHER_NUMBER_WORDS = (
    "id no nr num number code ref serial asset tag row line pos position index rev revision version year week "
    "built price cost value revenue margin eur usd gbp temp temperature pressure power kw kwh energy hardness "
    "phone zip order po invoice"
)
_LIMIT_WORDS = (
    "min minimum minimal max maximum limit limits latest earliest must only not forbidden allowed excluded except "
    "incompatible restriction restrictions restricted constraint expiry expires expiration predecessor predecessors "
    "successor depends dependency requires together setup changeover cooldown cooling preheat warmup rüstzeit"
)
_STATE_WORDS = "status state condition zustand état estado stato"
_BLOCKING_WORDS = (
    "hold onhold held blocked locked cancelled canceled quarantine quarantined down broken disabled offline"
)
_ENABLING_WORDS = "active enabled available operational online released approved service usable"
_YES = {"yes", "y", "true", "x", "1", "ja", "j", "oui", "si", "sí", "✓", "✔", "*"}
_NO = {"no", "n", "false", "0", "nein", "non", "-", "none"}
_ADDRESS_WORDS = "ship shipping bill billing customer province country address"
# The postal codes of the states of the USA, which a column "State" may hold. OK is left out, since it is a status too.
_US_STATES = (
    "AL AK AZ AR CA CO CT DC DE FL GA HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO MT NE NV NH NJ NM NY NC ND OH OR PA "
    "RI SC SD TN TX UT VT VA WA WV WI WY"
)
_READY_WORDS = (
    "ok active available idle up ready open new released waiting queued pending planned scheduled firm confirmed "
    "approved operational online good normal running wip aktiv frei freigegeben offen "
    "started gone"  # A plan has these two, and planning again deals with them.
)
_READY = _YES | set(_READY_WORDS.split())
_NOT_READY = re.compile(
    r"(?:\w+ )?hold|held|blocked|locked|cancell?ed|scrap(?:ped)?|quarantined?|done|completed?|finished|closed|shipped"
    r"|down|broken|faulty?|defekt|gesperrt|inactive|disabled|off-?line|retired|unavailable"
    r"|(?:in |under )?(?:repair|maintenance)"
)
_NOT_READY_PHRASE = re.compile(
    r"(?<!not )\b(?:on[ _-]hold|out[ _-]of[ _-](?:service|order)"
    r"|do not (?:run|use|start|load|process|plan|mix)|broken down)\b"
)


def unused_columns(table: Table) -> list[ColumnContents]:
    """Return the unused columns that have values, apart from those that the user has left out."""
    columns = [
        ColumnContents(header, cells)
        for header, cells in table.ignored.items()
        if header not in table.left_out and header not in table.headers.values()
    ]
    return [column for column in columns if column.filled]


def describe_unused(table: Table) -> str:
    """Return the headers of all unused columns, for the line that says how a file was read."""
    return ", ".join(repr(header) for header in table.ignored if header not in table.headers.values())


def is_remark(column: ColumnContents) -> bool:
    return column.has_word(REMARK_WORDS)


def says_yes(cell: Any) -> bool:
    return str(cell).casefold().removesuffix(".0") in _YES


def says_no(cell: Any) -> bool:
    return str(cell).casefold().removesuffix(".0") in _NO


def holds_flags(column: ColumnContents) -> bool:
    """Return whether all values are like yes and no, 1 and 0, or x."""
    return all(says_yes(text) or says_no(text) for text in column.texts)


def holds_quantities(column: ColumnContents) -> bool:
    """Return whether a column has numbers that are not evidently identifiers, prices or the like."""
    if not column.numbers or (column.counts_rows and len(column.cells) > 2):
        return False
    if column.size_unit and column.size_unit.kind:
        return True
    is_a_count = "of" in column.words  # As in "No. of trays".
    has_other_unit = any(sign in column.header for sign in "°€$£#")
    return is_a_count or not (has_other_unit or column.has_word(_OTHER_NUMBER_WORDS) or is_remark(column))


def sets_limit(column: ColumnContents) -> bool:
    """Return whether a column's header speaks of a limit that its cells set."""
    words = header_words(text_before_brackets(column.header))
    if words[1:] and words[-1] == "min" and column.numbers and not column.has_word("load size fill batch weight"):
        words.pop()  # These are minutes.
    is_limit = not set(words).isdisjoint(_LIMIT_WORDS.split()) and not is_remark(column)
    if not is_limit or all(text.casefold() in _NO or text == "0.0" for text in column.texts):
        return False
    if column.has_word("hardness credit"):  # These limit the product or the customer, and not the plan.
        return False
    return column.varies or not column.has_word("temp temperature pressure power")  # Those must tell rows apart.


def warn_of_limit(table: Table, column: ColumnContents) -> bool:
    """Warn if a column sets a limit. Return whether it does."""
    if is_limit := sets_limit(column):
        warn_of_constraint(table, column)
    return is_limit


def warn_of_constraint(table: Table, column: ColumnContents) -> None:
    warn(
        f"{table.source}: ignored {column.header!r}, which may hold a constraint. The plan need not keep it. "
        f"{confirm(column)}"
    )


def warn_of_state(table: Table, column: ColumnContents, noun: str) -> bool:
    """Warn if a column may say that some rows are not to be planned. Return whether it does."""
    doubtful = _doubtful_states(column)
    if not doubtful and noun == "machine" and column.has_word(_STATE_WORDS) and column.varies:
        doubtful = set(column.texts[-1:])  # Even a machine that is "running" is not free now.
    return warn_of_values(table, column, doubtful, noun)


def warn_of_values(table: Table, column: ColumnContents, doubtful: Collection[str], noun: str) -> bool:
    """Warn that rows with the ``doubtful`` values count like all others. Return whether there are such values."""
    if not doubtful:
        return False
    row, cell = next((row, cell) for row, cell in enumerate(column.cells) if str(cell) in doubtful)
    warn(
        f"{table.where(row)}: ignored {column.header!r}, which is {str(cell)!r} here. Every {noun} counts, "
        f"whatever its state, so remove the rows that should not. {confirm(column)}"
    )
    return True


def _doubtful_states(column: ColumnContents) -> set[str]:
    """Return the values of a column that may mean "not ready"."""
    if column.holds_dates and not column.has_word(_BLOCKING_WORDS):
        return set()
    folded = {text: text.casefold().removesuffix(".0") for text in column.texts}
    if is_remark(column):
        return {text for text in folded if _NOT_READY_PHRASE.search(folded[text]) or folded[text] == "hold"}
    if column.has_word(_BLOCKING_WORDS):
        return {text for text in folded if folded[text] not in _NO}

    doubtful = {text for text in folded if _NOT_READY.fullmatch(folded[text]) or _NOT_READY_PHRASE.search(folded[text])}
    if column.has_word(_ENABLING_WORDS) or (column.has_word("ready received arrived") and holds_flags(column)):
        doubtful |= {text for text in folded if folded[text] in _NO}
    if doubtful or not column.varies:
        return doubtful
    if column.has_word(_STATE_WORDS) and not _holds_regions(column):
        return {text for text in folded if folded[text] not in _READY} or _unless_all_alike(column)
    values = set(folded.values())
    is_flag = not column.numbers and values <= _YES | _NO and len(values & _YES) == 1
    return {text for text in folded if is_flag and folded[text] in _YES}


def _holds_regions(column: ColumnContents) -> bool:
    """Return whether a column "State" is part of an address."""
    codes = set(column.texts) - {"OK"}
    are_codes = len(codes) > 1 and codes <= set(_US_STATES.split())
    return column.has_word("state") and (are_codes or column.has_word(_ADDRESS_WORDS))


def _unless_all_alike(column: ColumnContents) -> set[str]:
    """Return all values of a column of states that has gaps, since an empty cell may mean "not ready"."""
    return set() if column.is_full else set(column.texts)


def confirm(column: ColumnContents) -> str:
    """Return the advice that settles a warning about an unused column."""
    return f"Give {argument('ignore', [column.header])} to leave it out without this warning"

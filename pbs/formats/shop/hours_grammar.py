"""The grammar of weekly hours. It finds a text's entries, and ``weekly_hours.py`` decides what they mean.

    hours        = group (";" group)*
    group        = (times days)+  |  [times ","] entry*  |  times
    entry        = span | closure | "24/7" | days [times]
    span         = day time "-" day time  |  time day "-" time day
    closure      = days "closed"  |  ("closed" | "except") days
    days         = (day ["-" day] | "weekdays" | "weekends" | "daily")+
    times        = (time "-" time | "all day")+

The parser is pyparsing, whose ordered choice suits entries that may have their days first or last. Importing it takes
50 ms, against 80 ms for lark, so only a file that has weekly hours imports this module.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import pyparsing as pp

from pbs.formats.tables.numbers import CellError

DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
EVERY_DAY = tuple(range(len(DAY_NAMES)))
NOT_WEEKLY_HOURS = "is not weekly hours, such as Mon-Fri 06:00-22:00; Sat 06:00-14:00"

_GERMAN_DAY_NAMES = ("Montag", "Dienstag", "Mittwoch", "Donnerstag", "Freitag", "Samstag", "Sonntag")
_MIN_DAY_NAME_LENGTH = 2  # One letter cannot tell Tuesday from Thursday, or Saturday from Sunday.
_DAY_OF_WORD = {
    f"{name}s".lower()[:length]: day
    for names in (_GERMAN_DAY_NAMES, DAY_NAMES)
    for day, name in enumerate(names)
    for length in range(_MIN_DAY_NAME_LENGTH, len(name) + 2)
} | {"m": 0, "w": 2, "weds": 2, "f": 4}
_DAYS_OF_WORDS = {
    r"week ?days?|work(?:ing)? ?days?": EVERY_DAY[:5],
    r"week-?ends?": EVERY_DAY[5:],
    r"daily|always|every ?day|all (?:days|week)|7 days(?: a week)?|täglich": EVERY_DAY,
}
_TIME = (
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d))?)?(?!\d)"
    r"(?: ?(?:(?P<half>[ap])(?:\.? ?m)?|h|hrs?|hours|uhr)(?![^\W\d])\.?)?"
)
_LINE_BREAK = "|"  # This stands for a line break, which pyparsing would skip like a space.
# An error does not blame these words, since the grammar has a place for them.
_OTHER_WORDS = (
    "a p am pm h hr hrs hours uhr x noon midday midnight to through thru until till bis from on and und closed off "
    "geschlossen except not all day days week weekday weekdays weekend weekends daily always every täglich"
)
_MAX_QUOTED_LENGTH = 20  # An error quotes this many characters from where the text stops making sense.


class TimeOfDay(NamedTuple):
    """A time as it is written."""

    hour: int
    minute: int = 0
    second: int = 0
    half: str | None = None  # "a" or "p", if it has am or pm.
    is_padded: bool = True  # Whether its hour has two digits.


class TimeRange(NamedTuple):
    start: TimeOfDay
    end: TimeOfDay


WHOLE_DAY = TimeRange(TimeOfDay(0), TimeOfDay(24))


@dataclass(frozen=True)
class Entry:
    """Some days together with their times. Either may be missing. Day 0 is Monday."""

    days: tuple[int, ...] = ()
    times: tuple[TimeRange, ...] = ()
    last_day: int | None = None  # The day of the end, if the one range of times is a span such as Mon 06:00-Sat 06:00.
    is_closed: bool = False
    has_times_first: bool = False
    has_days_on_several_lines: bool = False


def parse_entries(text: str) -> list[Entry]:
    """Return the entries of a text, or raise ``CellError`` if the grammar does not cover all of it.

    If each line is complete in itself, a line break ends an entry. Otherwise it counts as a comma.
    """
    text = _simplify(text)
    if _LINE_BREAK in text:
        try:
            entries = _parse(text.replace(_LINE_BREAK, ";"))
        except CellError:
            pass
        else:
            if all(entry.days and (entry.times or entry.is_closed) for entry in entries):
                return entries
    return _parse(text)


def _simplify(text: str) -> str:
    """Return a text in lower case, with one kind of dash, space and line break, and without brackets."""
    text = unicodedata.normalize("NFKC", text).casefold()
    text = re.sub(r"[\u2010-\u2015\u2212~]", "-", text)
    lines = [" ".join(re.sub(r"[()]", " ", line).split()) for line in text.splitlines()]
    return re.sub(r"\s*-\s*", "-", "\n".join(filter(None, lines))).replace("\n", _LINE_BREAK)


def _parse(text: str) -> list[Entry]:
    try:
        return list(_grammar().parse_string(text, parse_all=True))
    except pp.ParseException as error:
        raise CellError(f"{NOT_WEEKLY_HOURS}: {_describe_failure(text, error.loc)}") from None


def _describe_failure(text: str, position: int) -> str:
    """Return why a text cannot be parsed from ``position`` on. An unknown word is the likeliest cause."""
    for word in re.findall(r"[^\W\d]+", text):
        if word not in _DAY_OF_WORD and word not in _OTHER_WORDS.split():
            return f"{word!r} is not a day"
    rest = text[position:].lstrip(" ,;|") or text
    return (
        f"{rest[:_MAX_QUOTED_LENGTH]!r} is incomplete or ambiguous. Give days and their times, with ; between entries"
    )


def _words(pattern: str) -> pp.ParserElement:
    """Return an element that matches whole words, which digits may touch, as in Mon6-22."""
    return pp.Regex(rf"(?:{pattern})(?![^\W\d])\.?")


def _constant(pattern: str, *values: Any) -> pp.ParserElement:
    return _words(pattern).set_parse_action(lambda: list(values))


def _time_of_day(tokens: pp.ParseResults) -> list[TimeOfDay]:
    hour, minute, second = (int(tokens[part] or 0) for part in ("hour", "minute", "second"))
    return [TimeOfDay(hour, minute, second, tokens["half"], is_padded=len(tokens["hour"]) == 2)]


def _days_between(tokens: pp.ParseResults) -> list[int]:
    """Return the days of a range, which may wrap around the end of the week, as Sat-Mon does."""
    first, last = tokens[0], tokens[-1]
    count = (last - first) % len(EVERY_DAY) + 1
    return [(first + offset) % len(EVERY_DAY) for offset in range(count)]


def _day_list(tokens: pp.ParseResults) -> Entry:
    days = tuple(token for token in tokens if isinstance(token, int))
    return Entry(days, has_days_on_several_lines=_LINE_BREAK in list(tokens))


def _span(first_day: int, start: TimeOfDay, last_day: int, end: TimeOfDay) -> Entry:
    return Entry((first_day,), (TimeRange(start, end),), last_day)


@cache
def _grammar() -> pp.ParserElement:
    dash = pp.Suppress("-" | _words("to|through|thru|until|till|bis"))
    commas = pp.OneOrMore(pp.Char(",:/&+" + _LINE_BREAK) | _words("and|und"))
    pause = pp.Suppress(pp.Opt(commas))
    since = pp.Suppress(pp.Opt(_words("from")))
    on = pp.Suppress(pp.Opt(_words("on")))
    closed = pp.Suppress(_words("closed|off|geschlossen"))

    noon = _constant("(?:12 ?)?(?:noon|midday)", TimeOfDay(12, half="p"))
    midnight = _constant("(?:12 ?)?midnight", TimeOfDay(12, half="a"))
    time = noon | midnight | pp.Regex(_TIME).set_parse_action(_time_of_day)
    time_range = (since + time + dash + time).set_parse_action(lambda tokens: [TimeRange(*tokens)])
    time_range |= _constant(r"all day|24 ?(?:h|hrs?|hours)", WHOLE_DAY)

    day = pp.Regex(r"(?P<word>[^\W\d]+)\.?").set_parse_action(lambda tokens: tokens["word"])
    day.add_condition(lambda tokens: tokens[0] in _DAY_OF_WORD)
    day.add_parse_action(lambda tokens: [_DAY_OF_WORD[tokens[0]]])
    day_range = pp.MatchFirst([_constant(words, *days) for words, days in _DAYS_OF_WORDS.items()])
    day_range |= (since + day + pp.Opt(dash + day)).set_parse_action(_days_between)

    span = (since + day + time + dash + day + time).set_parse_action(lambda tokens: _span(*tokens))
    span_with_times_first = since + time + on + day + dash + time + on + day
    span |= span_with_times_first.set_parse_action(lambda tokens: _span(tokens[1], tokens[0], tokens[3], tokens[2]))
    all_week = pp.Regex(r"24 ?[/x×] ?(?P<days>[567])(?![\d:.-])")
    all_week.set_parse_action(lambda tokens: Entry(EVERY_DAY[: int(tokens["days"])], (WHOLE_DAY,)))

    days = (day_range + pp.ZeroOrMore(pp.Opt(commas) + ~span + day_range)).set_parse_action(_day_list)
    times = (time_range + pp.ZeroOrMore(pause + time_range)).set_parse_action(lambda tokens: Entry(times=tuple(tokens)))
    link = pp.Suppress(pp.Opt(commas | "-"))  # Between days and their times.
    closure = (days + link + closed) | ((closed | pp.Suppress(_words("except|not"))) + link + on + days)
    closure.set_parse_action(lambda tokens: replace(tokens[0], is_closed=True))
    days_first = (days + link + times).set_parse_action(lambda tokens: replace(tokens[0], times=tokens[1].times))
    days_first |= (all_week + link + times).set_parse_action(lambda tokens: replace(tokens[0], times=tokens[1].times))
    repeated_days = (days + link + all_week).add_condition(lambda tokens: set(tokens[0].days) == set(tokens[1].days))
    repeated_days.add_parse_action(lambda tokens: tokens[1])  # As in Mon-Fri 24/5.
    times_first = times + pause + on + days + ~(pause + closed + ~(link + on + days))
    times_first.set_parse_action(lambda tokens: replace(tokens[1], times=tokens[0].times, has_times_first=True))

    end_of_group = pp.FollowedBy(pause + (pp.Literal(";") | pp.StringEnd()))
    # In "Mon 6-14, 14-22 Sat" the last times may belong to either day, and in "Mon 24/7" the days contradict.
    unclear = days + link + time_range + pause + times + days + ~(link + (times | closed))
    unclear |= days + link + all_week
    entry = repeated_days | ~unclear + (span | days_first | all_week | closure | days)
    group = pp.OneOrMore(pause + times_first) + pp.ZeroOrMore(pause + closure) + end_of_group
    group |= pause + times + pp.ZeroOrMore(pause + closure) + end_of_group
    group |= pause + pp.Opt(times + pp.Suppress(commas)) + pp.OneOrMore(pause + entry)
    # In "6-22 Mon-Fri, Sat closed" it is not clear where the open days end.
    group = ~(pause + times + pause + day_range + pause + days + link + closed + ~(link + on + days)) + group
    semicolons = pp.Suppress(pp.OneOrMore(pause + ";"))
    return pp.Opt(semicolons) + group + pp.ZeroOrMore(semicolons + group) + pp.Opt(semicolons) + pause

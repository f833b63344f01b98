"""Matching the family names in a shop's tables with those of the jobs."""

import re
from collections.abc import Collection
from difflib import get_close_matches

from pbs.errors import collect_problems, unknown_name_error, warn
from pbs.formats.shop.setup_reader import FamilyMentions
from pbs.model.names import ANY_FAMILY
from pbs.text import short_list

_MISSPELLING_SIMILARITY = 0.8  # A name this similar to a known family, on difflib's scale, is taken for a misspelling.
_MAX_UNKNOWN_NAMES = 20  # An error lists this many unknown families.


def check_family_names(
    job_families: Collection[str], listed_families: Collection[str], mentions: FamilyMentions, list_source: str
) -> None:
    """Check the families that the tables of machines and set-ups mention.

    A family without jobs may be real, or a misspelling. With a table of families, any name that it lacks is an
    error. Without one, a name is an error only if it resembles a known one, and otherwise gets a warning.
    """
    known = list(dict.fromkeys([*job_families, *listed_families]))
    accepted = {*known, ANY_FAMILY}
    location_of: dict[str, str] = {}  # The first mention of each unknown name.
    for name, where in mentions:
        if name not in accepted:
            location_of.setdefault(name, where)

    with collect_problems() as problems:
        count = 0
        for name, where in location_of.items():
            if count < _MAX_UNKNOWN_NAMES and (listed_families or _may_be_misspelt(name, known)):
                count += 1
                advice = "If it is a family without jobs, list it in the table families"
                problems.add(f"{where}: {unknown_name_error('family', name, known)}. {advice}")
    if location_of:
        where = next(iter(location_of.values()))
        names = short_list(location_of)
        warn(f"{where}: no job has the family {names}. If the name is right, list it in the table 'families'")

    unlisted = [family for family in job_families if family not in listed_families]
    if listed_families and unlisted:
        warn(f"{list_source} lacks the family {short_list(unlisted)}, so it has no capacity of its own")


def _may_be_misspelt(name: str, known: Collection[str]) -> bool:
    """Return whether a name resembles a known one. Names with different numbers, like P1-100 and P1-101, never do."""
    numbers = re.findall(r"\d+", name)
    comparable = [other.casefold() for other in known if re.findall(r"\d+", other) == numbers]
    return bool(get_close_matches(name.casefold(), comparable, n=1, cutoff=_MISSPELLING_SIMILARITY))

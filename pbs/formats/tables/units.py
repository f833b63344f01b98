"""The units of sizes and capacities, as they are written in headers and cells.

pbs has a table of its own, and does not use pint. Loading pint and its registry takes 0.45 s, which would double the
time to read a table. It also knows too much for a planner's headers: it takes "ton" for the short ton and "gal" for
the US gallon, without a doubt. So the accepted spellings would have to be listed here in any case, and each factor is
one exact number.
"""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

COUNT = "count"  # The kind of pieces, trays and the like. Two different ones have no known ratio.
RATE = "rate"  # The kind of kg/h and the like.
PERCENT = "%"

_POUND = Fraction("0.45359237")  # in kg
_FOOT = Fraction("0.3048")  # in m
_US_GALLON = Fraction("3.785411784")  # in l
_IMPERIAL_GALLON = Fraction("4.54609")  # in l


@dataclass(frozen=True)
class Unit:
    """A unit. Its ``kind`` is None if pbs does not know it.

    ``sizes`` has its size in the base unit of its kind. An ambiguous unit has several, and a count has none.
    """

    name: str
    kind: str | None = None
    sizes: tuple[Fraction, ...] = ()

    @property
    def is_measure(self) -> bool:
        """Return whether it measures something, as opposed to counting it."""
        return bool(self.sizes)


# For each kind: the spellings of a unit, of which the first is its name, followed by its possible sizes.
_MEASURES: dict[str, list[tuple[Any, ...]]] = {
    "mass": [
        ("kg, kgs, kilo, kilos, kilogram, kilograms, kilogramm, kilogrammes", 1),
        ("g, gram, grams, gramm, grammes", "0.001"),
        ("mg", "0.000001"),
        ("t, mt, tonne, tonnes, tonnen, metric ton, metric tons, metric tonnes", 1000),
        ("lb, lbs, pound, pounds", _POUND),
        ("oz, ounce, ounces", _POUND / 16),
        ("short ton, short tons, us ton, us tons", 2000 * _POUND),
        ("long ton, long tons, uk ton, uk tons, imperial ton, imperial tons", 2240 * _POUND),
        ("ton, tons", 1000, 2000 * _POUND, 2240 * _POUND),
        ("cwt", 100 * _POUND, 112 * _POUND),
    ],
    "volume": [
        ("l, ltr, ltrs, litre, litres, liter, liters, dm3", 1),
        ("ml, cm3, cc", "0.001"),
        ("hl, hectolitre, hectolitres, hectoliter, hectoliters", 100),
        ("m3, cbm, cu m, cubic metre, cubic metres, cubic meter, cubic meters", 1000),
        ("ft3, cuft, cu ft, cubic foot, cubic feet", 1000 * _FOOT**3),
        ("in3, cu in, cubic inch, cubic inches", 1000 * (_FOOT / 12) ** 3),
        ("us gal, us gallon, us gallons", _US_GALLON),
        ("imp gal, uk gal, imperial gallon, imperial gallons", _IMPERIAL_GALLON),
        ("gal, gallon, gallons", _US_GALLON, _IMPERIAL_GALLON),
    ],
    "area": [
        ("m2, sqm, qm, sq m, square metre, square metres, square meter, square meters", 1),
        ("dm2", "0.01"),
        ("cm2, sq cm", "0.0001"),
        ("mm2, sq mm", "0.000001"),
        ("ft2, sqft, sq ft, square foot, square feet", _FOOT**2),
        ("in2, sq in, square inch, square inches", (_FOOT / 12) ** 2),
    ],
    "length": [
        ("m, metre, metres, meter, meters", 1),
        ("cm", "0.01"),
        ("mm", "0.001"),
        ("ft, foot, feet", _FOOT),
        ("inch, inches", _FOOT / 12),
    ],
    "share": [("%, percent, pct, per cent", 1)],
}
_PIECES = "pieces, piece, pcs, pc, ea, each, units, unit, items, item, parts, part, stück, stk"
_OTHER_COUNTS = "trays baskets racks pallets wafers slots lots carts trolleys fixtures cassettes positions boats"

# These words may stand beside a unit, or in its place, and say nothing about it.
_QUALIFIERS = (
    "in net gross max min total approx about est estimated nominal relative rel usable optional required number no of"
)
_ONE_LOAD = ("lot", "batch", "load", "job", "charge", "cycle", "run", "order", "machine", "furnace", "oven")
_PERIODS = ("s", "sec", "min", "minute", "h", "hr", "hour", "shift", "d", "day", "week", "month", "year")
_MAX_WORDS_OF_A_UNIT = 2  # Longer text in brackets is a remark.


def _known_units() -> dict[str, Unit]:
    known: dict[str, Unit] = {}
    for kind, units in _MEASURES.items():
        for text, *sizes in units:
            spellings = text.split(", ")
            known |= dict.fromkeys(spellings, Unit(spellings[0], kind, tuple(map(Fraction, sizes))))
    known |= dict.fromkeys(_PIECES.split(", "), Unit("pieces", COUNT))
    for plural in _OTHER_COUNTS.split():
        known |= dict.fromkeys((plural, plural.removesuffix("s")), Unit(plural, COUNT))
    return known


_KNOWN_UNITS = _known_units()


def _words(text: str) -> list[str]:
    """Return the words of a text in lower case, with m², m^2 and m2 spelled alike."""
    folded = unicodedata.normalize("NFKC", text).casefold().replace("^", "")
    return re.findall(r"[^\W_]+|[%/]", folded)


def known_unit(text: str) -> Unit | None:
    """Return the unit that the whole text spells, or None."""
    return _KNOWN_UNITS.get(" ".join(_words(text)))


def parse_unit(text: str) -> Unit | None:
    """Return the unit in a text such as "net kg per lot". It may be an unknown one. A mere remark gives None."""
    if unit := known_unit(text):
        return unit
    words = ["/" if word == "per" else word for word in _words(text)]
    if "/" in words:
        divisor = words[-1]
        if divisor not in _ONE_LOAD:
            return Unit(text.strip(), RATE if divisor in _PERIODS else None)
        words = words[: words.index("/")]
    if unit := known_unit(" ".join(words)):
        return unit

    words = [word for word in words if word not in _QUALIFIERS.split()]
    name = " ".join(words)
    if unit := known_unit(name):
        return unit
    measures = [unit for unit in map(known_unit, words) if unit and unit.is_measure]
    if len(measures) == 1 and len(words) > _MAX_WORDS_OF_A_UNIT:
        return measures[0]
    is_a_name = 0 < len(words) <= _MAX_WORDS_OF_A_UNIT and any(character.isalpha() for character in name)
    return Unit(name) if is_a_name else None


def split_final_unit(text: str) -> tuple[str, Unit | None]:
    """Split a header without brackets, such as "Size in kg", into its name and its unit."""
    words = [word for word in _words(text) if word != "/"]
    for length in (2, 1):
        if len(words) >= length and (unit := known_unit(" ".join(words[-length:]))):
            return " ".join(words[:-length]).removesuffix(" in"), unit
    return text, None


def size_unit_in(header: Any) -> Unit | None:
    """Return the unit that the header of a size or a capacity names, or None."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(header)))
    for remark in re.findall(r"[(\[]([^)\]]*)", text):
        if unit := parse_unit(remark):
            return unit
    name = re.sub(r"\s*[(\[].*", "", text)
    name = re.sub(rf"(?i)(/|[ _]per[ _]) *({'|'.join(_ONE_LOAD)})$", "", name)
    rest, unit = split_final_unit(name)
    if unit and rest.split()[-1:] == ["per"]:  # As in "Weight per piece".
        return None
    if unit and unit.kind == COUNT and not name.casefold().rstrip(". ").endswith(("s", "stk", "stück")):
        return None  # "Lot" and "Part" name things, while "Lots" and "Parts" count them.
    return unit


def convert(value: float, unit: Unit, target: Unit) -> float:
    """Convert between two unambiguous units of one kind, so that 0.41 t are exactly 410 kg."""
    return float(Fraction(repr(value)) * unit.sizes[0] / target.sizes[0])

"""A family's colour. It comes from its name where that is free, and stays from one plan to the next."""

import zlib
from collections.abc import Iterable, Mapping

from pbs.model.schedule import Schedule

# Far apart from each other, and from the red of late batches and the greys of downtime.
_PALETTE = (
    "#56b4e9", "#ffc233", "#2e9e5b", "#b48ce0", "#ff9ecb", "#19d3c5", "#a9713c", "#eef06b",
    "#2c5fc4", "#a4dd5a", "#f57f29", "#7b3fa0", "#c9f0ff", "#0b6e75", "#ffd8b1", "#d94fb8",
    "#7c7f1a", "#b6f5c8", "#6e2f3f", "#8c8cff", "#1f2f6b", "#c8b06e", "#ff8674", "#f3dcff",
)  # fmt: skip


def families_in(schedule: Schedule) -> set[str]:
    recorded = ((batch.family, schedule.family_of(batch)) for batch in (*schedule.departed, *schedule.batches))
    return {family for pair in recorded for family in pair if family is not None}


def colours_of(schedule: Schedule) -> dict[str, int]:
    return assign(families_in(schedule), schedule.colours or {})


def assign(families: Iterable[str], earlier: Mapping[str, int]) -> dict[str, int]:
    """A number for each family. Those beyond the palette get two of its colours."""
    families = sorted(families)
    colours = {family: earlier[family] for family in families if family in earlier}
    taken = set(colours.values())
    size = len(_PALETTE)
    first = 0
    for family in families:
        while family not in colours:
            wish = zlib.crc32(family.encode(errors="replace"))
            free = (first + (wish + step) % size for step in range(size))
            if (colour := next((one for one in free if one not in taken), None)) is None:
                first += size
            else:
                colours[family] = colour
                taken.add(colour)
    return colours


def fill_of(colour: int) -> str:
    return _PALETTE[colour % len(_PALETTE)]


def stripe_of(colour: int) -> str | None:
    """The second colour, along a batch's top."""
    turn = colour // len(_PALETTE)
    return _PALETTE[(colour + 1 + (turn - 1) % (len(_PALETTE) - 1)) % len(_PALETTE)] if turn else None


def is_dark(fill: str) -> bool:
    red, green, blue = bytes.fromhex(fill[1:])
    return 0.3 * red + 0.59 * green + 0.11 * blue < 135

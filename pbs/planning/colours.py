"""Give each family a colour that stays the same from one plan to the next.

A colour is a number. The first ones are the palette's plain colours, and higher ones add a stripe in a second colour.
"""

import zlib
from collections.abc import Iterable, Mapping

from pbs.model.schedule import Schedule

# These are far apart from each other, from the red of late batches, and from the greys of downtime.
_PALETTE = (
    "#56b4e9", "#ffc233", "#2e9e5b", "#b48ce0", "#ff9ecb", "#19d3c5", "#a9713c", "#eef06b",
    "#2c5fc4", "#a4dd5a", "#f57f29", "#7b3fa0", "#c9f0ff", "#0b6e75", "#ffd8b1", "#d94fb8",
    "#7c7f1a", "#b6f5c8", "#6e2f3f", "#8c8cff", "#1f2f6b", "#c8b06e", "#ff8674", "#f3dcff",
)  # fmt: skip
_DARK_BELOW = 135  # perceived brightness, from 0 to 255


def colours_of(schedule: Schedule) -> dict[str, int]:
    """Return the colour of each family in a schedule, keeping those that earlier plans gave."""
    families: set[str] = set()
    for batch in (*schedule.departed, *schedule.batches):
        families.update(family for family in (batch.family, schedule.family_of(batch)) if family is not None)
    return assign_colours(families, schedule.colours or {})


def assign_colours(families: Iterable[str], earlier: Mapping[str, int]) -> dict[str, int]:
    """Return a colour for each family: its earlier one, or else the first free one from a hash of its name."""
    families = sorted(families)
    colours = {family: earlier[family] for family in families if family in earlier}
    taken = set(colours.values())
    size = len(_PALETTE)
    first_colour = 0  # of the current pass through the palette; all lower colours are taken
    for family in families:
        while family not in colours:
            preferred = zlib.crc32(family.encode(errors="replace"))
            candidates = (first_colour + (preferred + step) % size for step in range(size))
            colour = next((candidate for candidate in candidates if candidate not in taken), None)
            if colour is None:
                first_colour += size
            else:
                colours[family] = colour
                taken.add(colour)
    return colours


def fill_of(colour: int) -> str:
    """Return a colour's main fill, as #rrggbb."""
    return _PALETTE[colour % len(_PALETTE)]


def stripe_of(colour: int) -> str | None:
    """Return the colour of the stripe along a batch's top, as #rrggbb, or None for a plain colour."""
    size = len(_PALETTE)
    passes = colour // size
    if passes == 0:
        return None
    offset = 1 + (passes - 1) % (size - 1)  # from 1 to size - 1, so the stripe always differs from the fill
    return _PALETTE[(colour + offset) % size]


def is_dark(fill: str) -> bool:
    """Return whether text on this fill should be white."""
    red, green, blue = bytes.fromhex(fill[1:])
    brightness = 0.3 * red + 0.59 * green + 0.11 * blue  # the usual luma weights
    return brightness < _DARK_BELOW

"""What changes where jobs of a family differ in size or length. The fill rule packs such mixed jobs worse."""

from dataclasses import replace
from typing import NamedTuple

from pbs.algorithms.slots.slot_params import Params

_EFFORT_TO_PACK = 8  # from here on, there is time for ILS in every cooling


class Recipe(NamedTuple):
    cooling_descents: float  # the share of a cooling that goes to ILS, as a factor on ``descent_share``
    polish_descents: float  # and of a polish
    polish_heat: float  # on the first temperature of phase 2
    last_polish: float  # the share of the budget from which on the best schedule is only polished
    # Tight packings freeze at higher temperatures, so this share of phase 2 is a cooling from so many times as hot.
    reheat_share: float = 0.0
    reheat_factor: float = 1.0


_UNIFORM = Recipe(0.0, 0.0, polish_heat=1.5, last_polish=0.88)
_MIXED = Recipe(0.0, 0.5, polish_heat=2.0, last_polish=0.6, reheat_share=0.5, reheat_factor=3.0)
_MIXED_WITH_TIME = Recipe(0.8, 0.8, polish_heat=1.0, last_polish=0.85, reheat_share=0.8, reheat_factor=7.0)


def recipe_for(mixed: bool, effort: float) -> Recipe:
    if not mixed:
        return _UNIFORM
    return _MIXED_WITH_TIME if effort >= _EFFORT_TO_PACK else _MIXED


def for_mixed_jobs(params: Params) -> Params:
    """Fewer, longer coolings, mostly in phase 2."""
    return replace(
        params,
        slot_share=0.6 * params.slot_share,
        noise=0.0,
        parents=params.parents / 3,
        children=params.children / 7,
    )

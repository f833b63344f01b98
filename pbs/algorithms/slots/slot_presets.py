"""Tuned settings that depend on the instance and the budget.

An instance has mixed jobs if their sizes differ, or if processing times differ within a family. The fill rule packs
such jobs less well, so more of the time goes to phase 2 and to iterated local search (ILS).
"""

from dataclasses import replace
from typing import NamedTuple

from pbs.algorithms.slots.slot_params import Params

_LARGE_BUDGET_EFFORT = 8  # From this ``relative_effort`` on, there is time for ILS in every cooling.

# These adapt the parameters to mixed jobs. They are tuned.
_MIXED_SLOT_SHARE_FACTOR = 0.6
_MIXED_PARENTS_DIVISOR = 3
_MIXED_CHILDREN_DIVISOR = 7


class Preset(NamedTuple):
    """The settings for one kind of instance and budget."""

    cooling_ils_factor: float  # times ``params.descent_share``, this is the share of a cooling that goes to ILS
    polish_ils_factor: float  # the same for a polish
    polish_heat: float  # the factor on the first temperature of phase 2 in a polish
    final_polish_begins: float  # the share of the budget after which the best schedule is only polished
    # Tightly packed batches freeze at higher temperatures, so phase 2 may begin with a hotter stage.
    reheat_share: float = 0.0  # the share of phase 2 that this stage takes
    reheat_factor: float = 1.0  # how many times hotter than usual it begins
    # The beam search continues if its trial costs at most this fraction more than the best parent. A large budget has
    # room for passes that are much wider, and so much better, than those of the trial.
    promising_beam_gap: float = 0.02


_EQUAL_JOBS = Preset(
    cooling_ils_factor=0.0,
    polish_ils_factor=0.0,
    polish_heat=1.5,
    final_polish_begins=0.88,
)
_MIXED_JOBS = Preset(
    cooling_ils_factor=0.0,
    polish_ils_factor=0.5,
    polish_heat=2.0,
    final_polish_begins=0.6,
    reheat_share=0.5,
    reheat_factor=3.0,
)
_MIXED_JOBS_LARGE_BUDGET = Preset(
    cooling_ils_factor=0.8,
    polish_ils_factor=0.8,
    polish_heat=1.0,
    final_polish_begins=0.85,
    reheat_share=0.8,
    reheat_factor=7.0,
    promising_beam_gap=0.07,
)


def choose_preset(mixed: bool, effort: float) -> Preset:
    """Return the settings for an instance with or without mixed jobs, and a budget of this ``relative_effort``."""
    if not mixed:
        return _EQUAL_JOBS
    if effort >= _LARGE_BUDGET_EFFORT:
        return _MIXED_JOBS_LARGE_BUDGET
    return _MIXED_JOBS


def adapt_to_mixed_jobs(params: Params) -> Params:
    """Return parameters for fewer and longer coolings, which spend more time in phase 2 and have no noise."""
    return replace(
        params,
        slot_share=_MIXED_SLOT_SHARE_FACTOR * params.slot_share,
        noise=0.0,
        parents=params.parents / _MIXED_PARENTS_DIVISOR,
        children=params.children / _MIXED_CHILDREN_DIVISOR,
    )

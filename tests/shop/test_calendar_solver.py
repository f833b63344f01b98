"""Staffed hours and forbidden changeovers in the solvers, against enumeration and examples worked out by hand."""

import math

import pytest

import pbs
from tests.shop.oracle import brute_force, random_shop


@pytest.mark.parametrize("seed", range(60))
def test_small_shops_with_calendars_are_solved_to_optimality_or_found_infeasible(seed):
    instance = random_shop(seed, calendars=True)
    optimum = brute_force(instance)
    if optimum == math.inf:
        cause = r"job.* on machine .*(latest_start|downtime|staffed|forbidden)"
        with pytest.raises(pbs.InfeasibleError, match=cause):
            pbs.solve(instance, iterations=300)
    else:
        assert pbs.solve(instance, iterations=300).cost == pytest.approx(optimum)

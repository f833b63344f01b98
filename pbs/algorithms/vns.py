"""The variable neighbourhood search (VNS) of Bilyk, Mönch and Almeder (2014), as Medeiros reimplemented it.

It tries the shakes in a fixed order, accepts only improvements, and returns to the first shake after each of them.
"""

from pbs.algorithms.twd import initial_or_twd_solution
from pbs.core.sequences.descent import CYCLIC, descend, new_descent
from pbs.core.sequences.shakes import SHAKES, shake
from pbs.core.sequences.state import decode_solution, encode, new_sequences
from pbs.search.algorithm import Algorithm
from pbs.search.parameters import NoParams
from pbs.search.search import Search

_NEIGHBOURHOODS = ("batch_swap_bilyk", "job_insertion_bilyk", "job_swap")  # The descent scans them in this order.


def run(search: Search, _: NoParams) -> None:
    """An iteration is one shake and one descent."""
    problem = search.problem
    state = new_sequences(problem)
    descent = new_descent(_NEIGHBOURHOODS, CYCLIC)
    current_cost = encode(problem, state, initial_or_twd_solution(search))
    current = state.encoding.copy()
    shake_index = 0
    while search.running():
        kind, strength = SHAKES[shake_index]
        shake(problem, state, search.rng, current, kind, strength)
        candidate_cost = descend(problem, state, descent, search.rng, search.in_time)
        search.iterations += 1
        if candidate_cost < current_cost - state.tolerance:
            current_cost = candidate_cost
            current = state.encoding.copy()
            search.offer(decode_solution(problem, current))
            shake_index = 0
        else:
            shake_index = (shake_index + 1) % len(SHAKES)


ALGORITHM = Algorithm(
    run, NoParams, "variable neighbourhood search (Bilyk, Mönch and Almeder 2014)", supports=(), rehearsal=run
)

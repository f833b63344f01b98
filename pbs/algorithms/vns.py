"""Variable neighbourhood search of Bilyk, Mönch and Almeder (2014), as Medeiros reimplemented it."""

from pbs.algorithms.twd import reference
from pbs.core.sequences.descent import ROUNDS, descend, new_descent
from pbs.core.sequences.shakes import SHAKES, shake
from pbs.core.sequences.state import encode, new_sequences, solution_of
from pbs.search.parameters import NoParams
from pbs.search.registry import Algorithm
from pbs.search.search import Search


def run(search: Search, _: NoParams) -> None:
    """An iteration is one shake and one descent."""
    problem = search.problem
    state = new_sequences(problem)
    descent = new_descent(("batch_swap_bilyk", "job_insertion_bilyk", "job_swap"), ROUNDS)
    cost = encode(problem, state, reference(search))
    current = state.encoding.copy()
    turn = 0
    while search.running():
        kind, strength = SHAKES[turn]
        shake(problem, state, search.rng, current, kind, strength)
        candidate = descend(problem, state, descent, search.rng, search.in_time)
        search.iterations += 1
        turn = (turn + 1) % len(SHAKES)
        if candidate < cost - state.tolerance:
            cost = candidate
            current = state.encoding.copy()
            turn = 0
            search.offer(solution_of(problem, current))


ALGORITHM = Algorithm(
    run, NoParams, "variable neighbourhood search (Bilyk, Mönch and Almeder 2014)", holds=(), rehearsal=run
)

import math
import numpy as np
from pbs.algorithms.registry import Algorithm
from pbs.algorithms.slots_annealer import Annealer, slots_of, ALWAYS
from pbs.algorithms.slots_params import Params
from pbs.core.layout import in_start_order, pick, pack_in_release_order
from pbs.core.slots.tables import *

def run(search, params):
    problem, random = search.problem, search.random
    n = len(problem.job)
    first = in_start_order(problem, search.construct(15, 1.5))
    an = Annealer(search, params, problem)
    plenty = search.time_limit / (0.001 * n)
    K = max(1, round(params.parents * plenty**params.parents_power)); C = int(params.children * plenty**params.children_power)
    pop = []
    for k in range(K):
        p = search.progress()
        x = an.develop(slots_of(problem, first), params.slot_hot, p + (params.founding - p) / (K - k))
        search.offer(x); pop.append(x)
    span = first.end.max()
    def when(l):
        w = np.empty(n); w[l.jobs] = np.repeat(l.start, np.diff(l.first)); return w
    for c in range(C):
        if not search.running(): break
        pop.sort(key=lambda l: l.cost)
        a, b = sorted(random.sample(range(K), 2)) if K > 1 else (0, 0)
        lo = span * (random.random() - 0.2); hi = lo + span * random.uniform(0.15, 0.45)
        A, B = pop[a], pop[b]
        sa, sb = slots_of(problem, A), slots_of(problem, B)
        p = search.progress(); dl = p + (1 - p) / (C - c)
        w1 = (lo - params.focus * span, hi + params.focus * span); w2 = (lo - params.focus2 * span, hi + params.focus2 * span)
        child = np.concatenate((sa[A.start < lo], sb[(B.start >= lo) & (B.start < hi)], sa[A.start >= hi]), dtype=sa.dtype)
        def bias(an):
            # pull each job's key to the time at which the parent runs it
            t = an.tables; job = t.job
            wa, wb = when(A)[an.order], when(B)[an.order]
            w = np.where((wb >= lo) & (wb < hi), wb, wa)
            rate = t.family["key_rate"][job["family"]]
            own = np.rint(-w * rate * params.inherit).astype(np.int64) << JOB_BITS
            t.key["at_zero"] += own.astype(np.int32); t.key["ceiling"] += own.astype(np.int32)
        if random.random() < params.batch_child:
            x = an.polish(A.jobs, np.diff(A.first), params.batch_child_hot, dl, w1)
        else:
            x = an.develop(child, params.child_hot, dl, w1, w2, bias if params.inherit else None)
        search.offer(x)
        if all(abs(y.cost - x.cost) > 1e-6 for y in pop):
            if x.cost < A.cost: pop[a] = x
            elif x.cost < B.cost: pop[b] = x

ALGORITHM = Algorithm(run, Params, "")

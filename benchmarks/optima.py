"""What exact proves, and how often slots finds those optima."""

from pathlib import Path

import typer

import pbs
from benchmarks.common import data, in_parallel

LARGE = ("F3-M4-JF80-B8-0.75-0.75-1", "F3-M5-JF60-B4-0.75-0.75-4")


def prove(path: Path, seconds: float) -> tuple[bool, float, float, bool]:
    instance = pbs.read_instance(path)
    proof = pbs.solve(instance, "exact", time_limit=seconds)
    quick = pbs.solve(instance, time_limit=0.01 * len(instance), seed=2)
    return proof.optimal, proof.cost, proof.runtime, quick.cost <= proof.cost + 1e-6


def main(seconds: float = 120) -> None:
    paths = [data() / "chiang" / f"COR10-{name}.txt" for name in LARGE] + sorted((data() / "small").glob("COR10-*.txt"))
    results = in_parallel(prove, [(path, seconds) for path in paths], ["exact"])
    for name, (optimal, cost, runtime, _) in zip(LARGE, results, strict=False):
        print(f"{name}: cost {cost:.2f}, {'proven' if optimal else 'not proven'} in {runtime:.1f} s")
    proven, _, runtimes, found = zip(*results[len(LARGE) :], strict=True)
    print(
        f"small: {sum(proven)} of {len(proven)} proven, "
        f"mean {sum(runtimes) / len(proven):.2f} s, longest {max(runtimes):.1f} s"
    )
    print(f"slots at 0.01 s/job finds the optimum of {sum(found)}")


if __name__ == "__main__":
    typer.run(main)

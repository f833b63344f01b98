"""Cost, wall time and memory of the whole command on large instances."""

import json
import subprocess
import sys
import tempfile

import typer

import pbs

# A child starts with its parent's peak memory, so a small process stands in between.
_TIMER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def measure(*arguments: object) -> tuple[str, float, float]:
    """A pbs command's output, seconds and peak megabytes."""
    command = [sys.executable, "-c", _TIMER, sys.executable, "-m", "pbs", *map(str, arguments)]
    output, _, figures = (
        subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True).rstrip().rpartition("\n")
    )
    seconds, megabytes = map(float, figures.split())
    return output, seconds, megabytes


def main(jobs: int = 3000, seconds: float = 20, algos: str = "slots") -> None:
    with tempfile.TemporaryDirectory() as folder:
        instance = pbs.generate(jobs=jobs, families=15, machines=20, capacity=6, time_scale=3600, seed=11)
        pbs.write_instance(instance, f"{folder}/jobs.txt")
        reference = pbs.solve(instance, "twd", iterations=50).cost
        for algo in algos.split(","):
            output, wall, memory = measure(
                "solve", f"{folder}/jobs.txt", "--algo", algo, "--time-limit", seconds, "--json"
            )
            facts = json.loads(output)
            print(
                f"{algo}, {jobs} jobs: {1 - facts['cost'] / reference:.1%} under twd; search {facts['runtime']:.2f} s, "
                f"command {wall:.1f} s, {memory:.0f} MB"
            )


if __name__ == "__main__":
    typer.run(main)

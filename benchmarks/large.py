"""Cost, wall time and memory of the whole command on large instances."""

import json
import os
import subprocess
import sys
import tempfile
import time

import typer

import pbs


def measure(*arguments: object) -> tuple[str, float, float]:
    """A pbs command's output, seconds and peak megabytes."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "pbs", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return output, time.perf_counter() - began, usage.ru_maxrss / 1024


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

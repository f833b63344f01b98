"""Measure the cost, wall time and memory of ``pbs solve`` on a large instance."""

import json
import tempfile

import typer

import pbs
from benchmarks.common import measure_command


def main(jobs: int = 3000, seconds: float = 20, algos: str = "slots") -> None:
    """Solve one generated instance with each of --algos, and compare the cost with that of twd."""
    instance = pbs.generate(jobs=jobs, families=15, machines=20, capacity=6, time_scale=3600, seed=11)
    twd_cost = pbs.solve(instance, "twd", iterations=50).cost
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/jobs.txt"
        pbs.write_instance(instance, path)
        for algo in algos.split(","):
            command = measure_command("solve", path, "--algo", algo, "--time-limit", seconds, "--json")
            result = json.loads(command.output)
            saving = 1 - result["cost"] / twd_cost
            print(
                f"{algo}, {jobs} jobs: {saving:.1%} below twd; search {result['runtime']:.2f} s, "
                f"command {command.seconds:.1f} s, {command.megabytes:.0f} MB"
            )


if __name__ == "__main__":
    typer.run(main)

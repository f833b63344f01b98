"""How long a user waits for help, the first move, a large file, and the first compilation."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pbs
from benchmarks.large import measure
from pbs.search.registry import BUILT_IN


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.txt"), Path(folder, "large.csv")
        pbs.write_instance(pbs.generate(jobs=300), small)
        for command in (
            ["--help"],
            *(["solve", str(small), "--algo", algo, "--iterations", "1"] for algo in ("slots", "ils")),
        ):
            seconds = statistics.median(measure(*command)[1] for _ in range(5))
            print(f"pbs {' '.join(str(word) for word in command if word != str(small))}: {seconds:.2f} s to the end")

        instance = pbs.generate(jobs=100_000)
        pbs.write_instance(instance, large)
        began = time.perf_counter()
        pbs.read_instance(large, 4, 4)
        print(f"Reading 100,000 CSV rows: {time.perf_counter() - began:.2f} s")

        for algorithms in (["slots"], ["ils", "pils"], ["slots", "shop", "dispatch"], list(BUILT_IN)):
            script = f"from pbs.search.warm_up import warm_up; warm_up({algorithms})"
            began, cache = time.perf_counter(), {"PBS_CACHE": f"{folder}/{len(algorithms)}"}
            subprocess.run([sys.executable, "-c", script], env=os.environ | cache, check=True, capture_output=True)
            print(f"First compilation of {', '.join(algorithms)}: {time.perf_counter() - began:.0f} s")


if __name__ == "__main__":
    main()

"""Run the commands of a tutorial, and put their output into its text.

After a change to what pbs prints, update the pages with ``python -m tests.tutorials``, and read their text again.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.processes import ROOT, environment

PAGES = {name: ROOT / "docs" / f"{name}-tutorial.md" for name in ("planner", "researcher")}
_CONSOLE_BLOCK = re.compile(r"(?<=```console\n).*?(?=```)", re.DOTALL)
# These lines appear only on a first run, or on a slow machine.
_OCCASIONAL = re.compile(r"^(Compiling|Still waiting for workers)\b.*\n", re.MULTILINE)


def with_real_output(text):
    """Return a page in which each command of a console block is followed by its output. It runs in this folder."""
    variables = environment(PYTHONUNBUFFERED=1, PATH=os.pathsep.join([str(Path(sys.executable).parent), os.defpath]))
    del variables["PYTHONPATH"]  # a reader has none of the tests' plug-ins
    # With AVX-512, NumPy rounds some logarithms differently, which can break a tie between two jobs the other way.
    variables["NPY_DISABLE_CPU_FEATURES"] = "X86_V4 AVX512_ICL AVX512_SPR"

    def transcript(block):
        commands = re.findall(r"^\$ (.*)", block[0], re.MULTILINE)
        return "".join(f"$ {command}\n{_output_of(command, variables)}" for command in commands)

    return _CONSOLE_BLOCK.sub(transcript, text)


def _output_of(command, variables):
    run = subprocess.run(command, shell=True, env=variables, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    output = _OCCASIONAL.sub("", run.stdout.decode("utf-8-sig"))
    is_verdict = run.returncode == 1 and "Infeasible" in output
    assert run.returncode == 0 or is_verdict, output
    return "".join(line.rstrip() + "\n" for line in output.splitlines())


def without_timings(text):
    return re.sub(r"\b[\d.]+ (s|min)\b", "TIME", text)


if __name__ == "__main__":
    for page in PAGES.values():
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            page.write_text(with_real_output(page.read_text("utf-8")), "utf-8")
            os.chdir(ROOT)

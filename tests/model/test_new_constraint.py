"""One line declares a constraint. This adds such lines to a copy of pbs, and runs made_up_constraints.py against it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pbs
from tests.processes import environment

# By file: a piece of its text, and what is inserted before it.
DECLARATIONS = {
    "job.py": (
        "\n    def __post_init__",
        "    cool_by: float | None = constraint(Kind.TIME)\n"
        "    soak: float = constraint(Kind.DURATION, 0.0)\n"
        "    avoid_machines: Sequence[str] | None = constraint(Kind.MACHINES)\n",
    ),
    "machine.py": (
        "\n    def __post_init__",
        "    purge_gas: float = constraint(Kind.NUMBER, 0.0)\n"
        "    retires_at: float | None = constraint(Kind.TIME)\n"
        "    never_after: Sequence[str] | None = constraint(Kind.FAMILIES)\n",
    ),
    "plant_constraints.py": ("\n\nPLANT_CONSTRAINTS =", "    power_limit: tuple = constraint(Kind.TABLE, ())\n"),
    "objective.py": ('"late_jobs", "flow_time"', '"earliness", '),
}


def test_nothing_drops_a_made_up_constraint_and_every_algorithm_refuses_it(tmp_path):
    package = tmp_path / "site" / "pbs"
    shutil.copytree(Path(pbs.__file__).parent, package)
    for name, (anchor, inserted) in DECLARATIONS.items():
        path = package / "model" / name
        text = path.read_text("utf-8")
        assert text.count(anchor) == 1
        path.write_text(text.replace(anchor, inserted + anchor), "utf-8")

    tests = Path(__file__).with_name("made_up_constraints.py")
    # Without "pythonpath=", the project's settings would put the checkout before the copy.
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-o", "pythonpath=", tests]
    run = subprocess.run(command, env=environment(PYTHONPATH=package.parent), capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr

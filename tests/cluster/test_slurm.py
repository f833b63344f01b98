"""The scripts in slurm/, on a real SLURM that slurm_site.py sets up."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import ROOT, environment

ISOLATED = ["unshare", "--net", "--uts", "--pid", "--kill-child", "--mount-proc"]

pytestmark = pytest.mark.ray


def test_both_recipes_run_on_a_real_slurm():
    if not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged", "ip"))):
        pytest.skip("this needs Debian's slurmctld, slurmd, slurm-client and iproute2")
    if subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("this user may not make namespaces")
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    # The shell is process 1 of the namespace, so that it reaps orphaned processes.
    site = ["sh", "-c", '"$@"; exit', "sh", sys.executable, "-m", "tests.cluster.slurm_site"]
    variables = environment(PYTHONPATH=ROOT, PATH=path, no_proxy="*")
    done = subprocess.run([*ISOLATED, *site], env=variables, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr + "".join(log.read_text() for log in Path().glob("slurm-*.out"))
    assert done.stdout.splitlines() == ["one two", "one two"]

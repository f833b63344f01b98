"""A sweep on a Ray cluster whose nodes join and die, which three_hosts.py sets up."""

import secrets
import shutil
import subprocess
import sys

import pytest

from pbs.cache import cache_folder
from tests.processes import ROOT, environment

ISOLATED = ["unshare", "--net", "--pid", "--kill-child", "--mount-proc"]

pytestmark = pytest.mark.ray


def test_a_sweep_grows_into_a_new_node_and_outlives_a_killed_one(tmp_path):
    if not shutil.which("ip") or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("this needs iproute2 and the right to make namespaces")
    variables = environment(HOME=tmp_path, MARKS=tmp_path, PBS_CACHE=cache_folder(), RAY_USAGE_STATS_ENABLED=0)
    variables |= {
        "RAY_AUTH_TOKEN": secrets.token_hex(),
        "PYTHONPATH": f"{variables['PYTHONPATH']}:{ROOT}",
        "no_proxy": "*",
    }
    private_tmp = ["sh", "-c", 'mount -t tmpfs none /dev/shm && RAY_TMPDIR=/dev/shm exec "$@"', "sh"]
    command = [*ISOLATED, *private_tmp, sys.executable, "-m", "tests.cluster.three_hosts"]
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == ["worker2", "worker3"]

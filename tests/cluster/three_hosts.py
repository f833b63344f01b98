"""A script that runs a sweep on a Ray head and two worker nodes, each in its own network namespace.

test_three_hosts.py runs it in new namespaces that have no route to the outside.
"""

import os
import subprocess
import sys
from pathlib import Path

import pbs
from pbs.runner.autoscaling import cluster_status
from tests.processes import ROOT, finish, rows, start, wait_for

HEAD = "10.99.0.1"
RAY = str(Path(sys.executable).with_name("ray"))
SMALL_OBJECT_STORE = "--object-store-memory=100000000"


def shell(script):
    return subprocess.run(script, shell=True, check=True, capture_output=True, text=True).stdout


def start_worker(number):
    """Start a worker node with its own host name, and return the process whose death kills the whole node.

    The node can see neither the instances nor the results.
    """
    resources = f"--num-cpus=1 {SMALL_OBJECT_STORE}"
    script = f"""
        touch up{number}; read go; hostname worker{number}; mount -t tmpfs none private
        ip link set lo up; ip addr add 10.99.0.{number}/24 dev in{number}; ip link set in{number} up
        exec {RAY} start --block --address={HEAD}:6379 --node-ip-address=10.99.0.{number} {resources}
    """
    isolated = ["unshare", "--net", "--uts", "--pid", "--kill-child", "--mount-proc"]
    host = subprocess.Popen([*isolated, "sh", "-ec", script], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)
    wait_for(Path(f"up{number}").exists)
    shell(f"ip link add out{number} type veth peer name in{number} netns {host.pid}")
    shell(f"ip link set out{number} master hub up")
    host.stdin.write(b"\n")
    host.stdin.flush()
    return host


def hosts():
    """Return the names of the hosts that have finished a run."""
    return {row["host"] for row in rows("private/results")}


shell(f"ip link set lo up; ip link add hub type bridge; ip addr add {HEAD}/24 dev hub; ip link set hub up")
Path("private").mkdir()
pbs.write_instance(pbs.generate(jobs=24), "private/one.txt")
config = (ROOT / "cluster.yaml").read_text().replace("\nmax_workers: 10", "\nmax_workers: 5")  # 80 cores
Path.home().joinpath("ray_bootstrap_config.yaml").write_text(config)  # `ray up` leaves this file on a head.
checks = '{"health_check_period_ms": 500, "health_check_timeout_ms": 2000, "health_check_failure_threshold": 3}'
flags = f"--num-cpus=0 --include-dashboard=false --disable-usage-stats {SMALL_OBJECT_STORE} --system-config='{checks}'"
subprocess.run(
    f"{RAY} start --head --port=6379 --node-ip-address={HEAD} {flags}",
    shell=True,
    check=True,
    stdout=subprocess.DEVNULL,
)

variables = {name: value for name, value in os.environ.items() if name.startswith("RAY_")}
command = ["sweep", "--algos", "stalling", "--instances", "private", "--reps", 100, "--time-limit", 0.1]
sweep = start(*command, "--out", "private/results", **variables)
# An autoscaler would launch nodes for this pending demand, which is capped at the configured 80 cores.
wait_for(lambda: "'CPU': 1.0}: 80+" in cluster_status(f"{HEAD}:6379"), 90)
assert "Recent failures:\n (no failures)" in cluster_status(f"{HEAD}:6379")
first = start_worker(2)
wait_for(hosts)
start_worker(3)
wait_for(lambda: "worker3" in hosts())
first.kill()
finish(sweep)
assert sorted(row["seed"] for row in rows("private/results")) == list(range(1, 101))
print(*sorted(hosts()))

"""A script that starts a real SLURM with two nodes, and submits both scripts of slurm/ to it.

test_slurm.py runs it in new namespaces that have no route to the outside.
"""

import os
import subprocess
import sys
from pathlib import Path

import pbs
from tests.processes import ROOT, wait_for

HERE = Path.cwd()
CONFIG = f"""
ClusterName=test
SlurmctldHost=localhost(10.99.0.1)
SlurmUser=root
AuthInfo=socket={HERE}/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
StateSaveLocation={HERE}/state
SlurmdSpoolDir={HERE}/spool-%n
SlurmctldPidFile={HERE}/slurmctld.pid
SlurmdPidFile={HERE}/slurmd-%n.pid
SlurmctldLogFile={HERE}/slurmctld.log
SlurmdLogFile={HERE}/slurmd-%n.log
NodeName=one NodeHostname=localhost NodeAddr=10.99.0.1 Port=7001 CPUs=1 RealMemory=2000
NodeName=two NodeHostname=localhost NodeAddr=10.99.0.2 Port=7002 CPUs=1 RealMemory=2000
PartitionName=all Nodes=one,two Default=YES State=UP
"""


def shell(script):
    return subprocess.run(script, shell=True, check=True, stdout=subprocess.PIPE, text=True).stdout


def start_daemon(command):
    subprocess.Popen(command.split(), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def submit(recipe, options, seconds, reps):
    """Submit slurm/RECIPE.sh, check its results, and return the names of the nodes that executed runs."""
    marks = Path(f"marks-{recipe}")
    marks.mkdir()
    rival = f"tells={sys.executable} {ROOT}/tests/plugin/rival.py tells {{instance}} {{schedule}} {seconds}"
    sweep = ["--command", rival, "--algos", "twd", "--reps", str(reps), "--out", recipe]
    job = ["sbatch", "--wait", "--cpus-per-task=1", *options, ROOT / "slurm" / f"{recipe}.sh", *sweep]
    subprocess.run(job, check=True, stdout=subprocess.DEVNULL, env=os.environ | {"MARKS": str(marks)})
    # There are two algorithms on six demo instances. Only the rival writes a report of its node and niceness.
    assert f"{12 * reps} done, 0 failed, 0 left" in shell(f"pbs status {recipe}")
    assert len(pbs.read_study(recipe).runs) == 12 * reps
    reports = [mark.read_text().splitlines() for mark in marks.iterdir()]
    assert len(reports) == 6 * reps and {niceness for _, niceness, *_ in reports} == {str(os.nice(0))}
    return sorted({node for node, *_ in reports})


shell("hostname localhost && ip link set lo up && ip link add v1 type veth peer name v2")
for end in (1, 2):
    shell(f"ip link set v{end} up && ip addr add 10.99.0.{end}/24 dev v{end}")
Path("slurm.conf").write_text(CONFIG)
os.environ["SLURM_CONF"] = str(HERE / "slurm.conf")
shell("head -c 128 /dev/urandom > munge.key; chmod 600 munge.key; mkdir state")
files = " ".join(f"--{name}-file={HERE}/munge.{name}" for name in ("key", "pid", "seed", "log"))
start_daemon(f"munged -F -f --socket={HERE}/munge.socket {files}")
wait_for(Path("munge.socket").exists, 30)
start_daemon("slurmctld -D")
start_daemon("slurmd -D -N one")
start_daemon("slurmd -D -N two")
wait_for(lambda: shell("sinfo --noheader --format='%D %t' || true").strip() == "2 idle", 60)
print(*submit("array", ["--array=1-2"], 0, 2))
print(*submit("ray", ["--nodes=2"], 1, 4))
wait_for(lambda: "raylet" not in shell("ps -e -o comm,stat | grep -v Z"), 60)

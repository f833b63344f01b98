"""Sweeps on a real, local Ray."""

import json
import re
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

import pbs
from pbs.suites.generator import demo_suite
from tests.processes import finish, rows, start

pytestmark = pytest.mark.ray


def test_a_sweep_stores_resumes_and_reports(cli):
    Path("in").mkdir()
    instances = {f"i{seed}": pbs.generate(jobs=36, seed=seed) for seed in (1, 2)}
    for name, instance in instances.items():
        pbs.write_instance(instance, f"in/{name}.txt")
    common = ["sweep", "--instances", "in", "--iterations", 20]
    out, err = finish(start(*common, "--algos", "ils,slots", "--reps", 2, "--workers", 2, "--bound-time", 0.1))
    assert "RPI in percent" in out and "overall" in out and "\x1b" not in out + err
    first = rows("results")
    assert len(first) == 8 and "Certified gap" in out

    err = finish(start(*common, "--algos", "compiled,slots,ils:i_mp=1,ils", "--reps", 3, "--workers", 1))[1]
    # Two instances, four variants and three seeds make 24 runs, which include the eight of the first sweep.
    assert "24 runs" in err and "8 already done" in err
    stored = rows("results")
    assert len({row["run_id"] for row in stored}) == len(stored) == 24 and all(row in stored for row in first)
    for row in stored:
        instance = instances[row["instance"]]
        batches = tuple(pbs.Batch(**batch) for batch in row["schedule"])
        assert pbs.check(instance, pbs.Schedule(instance, batches)) == pbs.Verdict(row["cost"], ())
        assert row["reference_cost"] == pbs.solve(instance, "twd").cost and row["cpu_model"] and row["jobs"] == 36
        if row["algorithm"] != "compiled":  # The result must not depend on which worker ran it, or when.
            params = json.loads(row["params"])
            alone = pbs.solve(instance, row["algorithm"], iterations=20, seed=row["seed"], params=params)
            assert alone.cost == row["cost"]

    assert "0 to do" in cli(*common, "--algos", "ils").err
    assert "2 to do" in cli(*common, "--algos", "ils", "--time-limit", 9, "--dry-run").out
    cli("report", "--export", "best")
    best = min(row["cost"] for row in stored if row["instance"] == "i1")
    assert json.loads(cli("check", "in/i1.txt", "best/i1.schedule.csv", "--json").out)["cost"] == best
    pbs.write_instance(pbs.generate(jobs=36, seed=3), "in/i1.txt")
    assert "1 to do" in cli(*common, "--algos", "ils", "--dry-run").out


def test_an_unreachable_cluster_is_named_in_the_error():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        assert f"cannot join the Ray cluster at {address}" in finish(start("sweep", "--address", address), 2)[1]


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_a_local_ray_stays_on_loopback_and_leaves_no_process():
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        pytest.skip("this user may not make the network namespace that would contain a leak")
    offline = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    traced = ["strace", "-f", "--seccomp-bpf", "-e", "trace=connect,bind,sendto", "-o", "calls"]
    # strace exits only after every process that it traces, so a leftover process would make this time out.
    finish(start("sweep", "--algos", "twd", "--workers", 1, prefix=[*offline, *traced]))
    addresses = set(re.findall(r'inet_(?:addr\(|pton\(AF_INET6, )"([^"]+)"', Path("calls").read_text()))
    assert addresses and addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert len(rows("results")) == len(demo_suite())

"""A sweep that gets no workers tells the user why."""

from concurrent.futures import wait
from types import SimpleNamespace

from ray.autoscaler.v2.schema import ClusterStatus, LaunchRequest
from ray.autoscaler.v2.utils import ClusterStatusFormatter

from pbs.runner import wait_reporter
from pbs.runner.autoscaling import parse_launch_failures
from pbs.runner.connection import Cluster


def status(*causes):
    """Return the failures section of ``ray status`` for these causes, formatted by Ray's own code."""
    failed = LaunchRequest.Status.FAILED
    launches = [
        LaunchRequest("c6a.8xlarge", "worker", 1, failed, timestamp, 1, cause) for timestamp, cause in enumerate(causes)
    ]
    report = ClusterStatusFormatter._failed_node_report(ClusterStatus(failed_launches=launches), verbose=True)
    return report + "\n\nResources"


def test_waiting_and_a_failed_launch_are_each_reported_once(monkeypatch, caplog):
    clock = SimpleNamespace(monotonic=lambda: 0)
    context = SimpleNamespace(gcs_address="")
    monkeypatch.setattr(wait_reporter, "time", clock)
    monkeypatch.setattr(
        wait_reporter, "ray", SimpleNamespace(cluster_resources=dict, get_runtime_context=lambda: context)
    )
    monkeypatch.setattr(
        wait_reporter, "launch_failures", lambda _: parse_launch_failures(status("spot quota", "spot quota"))
    )
    reporter = wait_reporter.WaitReporter(Cluster(160, autoscales=True))
    for second in range(0, 200, 5):
        clock.monotonic = lambda second=second: second
        reporter.tick(working=0, starting=160)
        wait(filter(None, [reporter._query]))
    first, second = caplog.messages
    assert "no node with cores has been launched" in first and "worker: LaunchFailed - spot quota" in second
    assert parse_launch_failures(status()) == []

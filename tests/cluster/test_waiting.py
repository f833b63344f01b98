"""A sweep that gets no workers says so, and why."""

from concurrent.futures import wait
from types import SimpleNamespace

from ray.autoscaler.v2.schema import ClusterStatus, LaunchRequest
from ray.autoscaler.v2.utils import ClusterStatusFormatter

from pbs.runner import waiting
from pbs.runner.autoscaling import failures_in
from pbs.runner.connection import Cluster


def status(*causes):
    """As Ray itself words it."""
    failed = LaunchRequest.Status.FAILED
    launches = [LaunchRequest("c6a.8xlarge", "worker", 1, failed, at, 1, cause) for at, cause in enumerate(causes)]
    return (
        ClusterStatusFormatter._failed_node_report(ClusterStatus(failed_launches=launches), verbose=True)
        + "\n\nResources"
    )


def test_waiting_and_a_failed_launch_are_each_said_once(monkeypatch, caplog):
    clock = SimpleNamespace(monotonic=lambda: 0)
    context = SimpleNamespace(gcs_address="")
    monkeypatch.setattr(waiting, "time", clock)
    monkeypatch.setattr(waiting, "ray", SimpleNamespace(cluster_resources=dict, get_runtime_context=lambda: context))
    monkeypatch.setattr(waiting, "launch_failures", lambda _: failures_in(status("spot quota", "spot quota")))
    notices = waiting.WaitingNotices(Cluster(160, grows=True))
    for second in range(0, 200, 5):
        clock.monotonic = lambda second=second: second
        notices.tick(working=0, starting=160)
        wait(filter(None, [notices._answer]))
    first, second = caplog.messages
    assert "no node with cores has been launched" in first and "worker: LaunchFailed - spot quota" in second
    assert failures_in(status()) == []

"""Tell the user why a sweep is waiting for workers."""

import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor

import ray

from pbs.runner.autoscaling import launch_failures
from pbs.runner.connection import Cluster

log = logging.getLogger("pbs")

# How long a sweep waits before its first warning. A worker whose kernels are already compiled starts much sooner.
_FIRST_WARNING_SECONDS = 20.0
# The interval at which the warning is repeated.
_REPEAT_WARNING_SECONDS = 300.0
# The interval at which the autoscaler is asked for launch failures.
_QUERY_INTERVAL_SECONDS = 20.0


class WaitReporter:
    """Warns when no worker has been available for a while, and when the autoscaler fails to launch a node."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._idle_since = time.monotonic()
        self._next_warning_time = self._idle_since + _FIRST_WARNING_SECONDS
        self._next_query_time = self._idle_since + _QUERY_INTERVAL_SECONDS
        self._logged_failures: set[str] = set()
        self._executor = ThreadPoolExecutor(1)  # A query takes a second or more, so it must not block the driver.
        self._query: Future[list[str]] | None = None

    def tick(self, working: int, starting: int) -> None:
        """Log any warnings that are due, given the numbers of working and starting groups. Call this often."""
        now = time.monotonic()
        if working:
            self._idle_since = now
            self._next_warning_time = now + _FIRST_WARNING_SECONDS
        elif now >= self._next_warning_time:
            self._next_warning_time = now + _REPEAT_WARNING_SECONDS
            log.warning("Still waiting for workers after %.0f s: %s.", now - self._idle_since, self._likely_reason())

        if self._query and self._query.done():
            self._log_new_failures(self._query.result())
            self._query = None
        if self._cluster.autoscales and starting and not self._query and now >= self._next_query_time:
            self._next_query_time = now + _QUERY_INTERVAL_SECONDS
            self._query = self._executor.submit(launch_failures, ray.get_runtime_context().gcs_address)

    def _likely_reason(self) -> str:
        is_local_cluster = bool(self._cluster.user_home)
        if is_local_cluster:
            return "they are compiling the solver, which happens once and takes a minute or two"
        cores = int(ray.cluster_resources().get("CPU", 0))
        if cores:
            return f"the cluster's {cores} cores are in use, or its nodes are compiling the solver. See ray status"
        if self._cluster.autoscales:
            return "no node with cores has been launched yet. ray status shows the launches, and why any failed"
        return "the cluster has no node with cores. See ray status"

    def _log_new_failures(self, failures: list[str]) -> None:
        for failure in failures:
            if failure not in self._logged_failures:
                self._logged_failures.add(failure)
                log.warning("A worker cannot be launched: %s. The sweep continues with the nodes it can get.", failure)

"""Say why a sweep waits for workers."""

import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor

import ray

from pbs.runner.autoscaling import launch_failures
from pbs.runner.connection import Cluster

log = logging.getLogger("pbs")
_FIRST_WORD_SECONDS = 20.0  # a worker whose kernels are compiled starts well within this
_REPEAT_SECONDS = 300.0
_ASK_SECONDS = 20.0  # between two questions to the autoscaler


class WaitingNotices:
    def __init__(self, cluster: Cluster) -> None:
        self.cluster = cluster
        self.idle_since = time.monotonic()
        self.next_word = self.idle_since + _FIRST_WORD_SECONDS
        self.next_question = self.idle_since + _ASK_SECONDS
        self.told: set[str] = set()
        self._thread = ThreadPoolExecutor(1)  # the answer takes a second or more
        self._answer: Future[list[str]] | None = None

    def tick(self, working: int, starting: int) -> None:
        now = time.monotonic()
        if working:
            self.idle_since = now
            self.next_word = now + _FIRST_WORD_SECONDS
        elif now >= self.next_word:
            self.next_word = now + _REPEAT_SECONDS
            log.warning("Waiting for workers since %.0f s: %s.", now - self.idle_since, self._reason())
        if self._answer and self._answer.done():
            self._tell(self._answer.result())
            self._answer = None
        if self.cluster.grows and starting and not self._answer and now >= self.next_question:
            self.next_question = now + _ASK_SECONDS
            self._answer = self._thread.submit(launch_failures, ray.get_runtime_context().gcs_address)

    def _reason(self) -> str:
        if self.cluster.home:  # it is our own, on this machine
            return "they compile the solver, which happens once and takes a minute or two"
        cores = int(ray.cluster_resources().get("CPU", 0))
        if cores:
            return f"the cluster's {cores} cores are taken, or its nodes compile the solver. See ray status"
        if self.cluster.grows:
            return "no node with cores has been launched yet. ray status shows the launches, and why any failed"
        return "the cluster has no node with cores. See ray status"

    def _tell(self, failures: list[str]) -> None:
        for failure in failures:
            if failure not in self.told:
                self.told.add(failure)
                log.warning("A worker cannot be launched: %s. The sweep goes on with those that it gets.", failure)

"""Join a Ray cluster, or start a local one that uses only the loopback interface.

Ray reads some of its settings when it is imported, so no other module may import Ray before ``connect`` has run.
"""

import contextlib
import logging
import os
import re
import secrets
import site
import socket
import tempfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pbs.cache import cache_folder
from pbs.cores import SINGLE_THREAD_ENVIRONMENT, local_cores
from pbs.errors import InputError, RunError
from pbs.model.run_limits import require_seconds, require_whole
from pbs.platform_packages import missing_package_error, require_package
from pbs.runner.autoscaling import BOOTSTRAP_CONFIG, configured_max_size, on_autoscaling_head

log = logging.getLogger("pbs")

# These stop Ray from sending usage statistics, starting workers through uv, and overriding the GPU variables.
_RAY_SETTINGS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
# Despite its name, this makes Ray listen only on loopback on Linux too.
_LOOPBACK_ONLY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
# At Ray's default niceness of 15, any other busy process takes nearly all of a worker's core.
_NORMAL_PRIORITY = {"RAY_worker_niceness": "0"}
# Ray reads its authentication token once per process, so every local cluster that this process starts shares one.
_AUTH_TOKEN = secrets.token_hex(32)
# The size of a local cluster's object store.
_OBJECT_STORE_BYTES = 256 * 2**20
# Ray puts its sockets under the temporary folder, and a socket's path is limited to 107 characters. If the path of the
# system's temporary folder is longer than this, /tmp is used instead.
_MAX_TEMP_PATH_LENGTH = 20
# How long to wait for a cluster's port to accept a connection.
_CONNECT_TIMEOUT_SECONDS = 10


@dataclass(frozen=True)
class Cluster:
    """What the driver knows about the cluster that it is connected to."""

    max_cores: int | None  # The most cores to use. None means all that the cluster has, now or later.
    autoscales: bool
    user_home: str | None = None  # Set only for a local cluster, whose workers start with a temporary home folder.


@dataclass(frozen=True)
class Resources:
    """The settings for where and how a sweep runs. They do not affect the identity of its runs."""

    address: str | None = None
    workers: int | None = None
    run_timeout: float | None = None

    def __post_init__(self) -> None:
        require_whole("workers", self.workers, 1)
        require_seconds("run_timeout", self.run_timeout)


class CoreDemand(NamedTuple):
    """The cores that one run needs at the same time: one worker per island, each with one core per thread."""

    islands: int = 1
    threads: int = 1

    @property
    def cores(self) -> int:
        return self.islands * self.threads

    def __str__(self) -> str:
        """Return a phrase such as "2 islands of 4 threads", leaving out a count of one."""
        counts = [f"{count} {name}" for name, count in zip(self._fields, self, strict=True) if count > 1]
        return " of ".join(counts)


@contextlib.contextmanager
def connect(address: str | None, workers: int | None, demands: Collection[CoreDemand] = ()) -> Iterator[Cluster]:
    """Connect to Ray for the duration of the block, using at most ``workers`` cores.

    Raises ``InputError`` if one of ``demands`` needs more cores than can be had at the same time.
    """
    require_package("ray")
    address = _resolve_address(address)
    settings = _RAY_SETTINGS
    if address is None:
        _require_cores(demands, min(workers or local_cores(), local_cores()))
        settings = _RAY_SETTINGS | _LOOPBACK_ONLY
    elif workers:
        _require_cores(demands, workers)

    with _environment(settings):
        try:
            import ray
        except ImportError as error:
            raise missing_package_error("ray", error) from None

        with contextlib.ExitStack() as stack:
            if ray.is_initialized():  # The user's program has started Ray, and remains responsible for stopping it.
                cluster = Cluster(workers, autoscales=False)
            elif address:
                stack.callback(ray.shutdown)
                cluster = _join_cluster(address, workers)
            else:
                folder = stack.enter_context(_short_temporary_folder())
                stack.callback(ray.shutdown)
                cluster = _start_local_cluster(Path(folder), workers or local_cores())
            _require_large_enough(cluster, demands)
            yield cluster


def _resolve_address(address: str | None) -> str | None:
    """Return the address of the cluster to join, or None to start a local one."""
    address = address or os.environ.get("RAY_ADDRESS")
    if not address:
        return "auto" if on_autoscaling_head() else None
    return None if address == "local" else address


def _require_cores(demands: Collection[CoreDemand], cores: int) -> None:
    # A single-core run is always accepted, because a cluster without cores may yet be joined by a node.
    for demand in demands:
        if demand.cores > max(1, cores):
            raise InputError(f"{demand} need {demand.cores} cores at once, but there are {cores}: ask for fewer")


def _require_large_enough(cluster: Cluster, demands: Collection[CoreDemand]) -> None:
    """Reject demands that the cluster cannot meet even at its full size. Ray would wait for them forever."""
    import ray

    if cluster.autoscales:
        max_size = configured_max_size()
        if max_size is None:
            return
        total_cores, largest_node_cores = max_size
    else:
        total_cores = int(ray.cluster_resources().get("CPU", 0))
        largest_node_cores = int(max(node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]))
    _require_cores(demands, total_cores)
    threads = max((demand.threads for demand in demands), default=1)
    if threads > max(1, largest_node_cores):
        raise InputError(
            f"{threads} threads need {threads} cores on one node, but no node has more than {largest_node_cores}"
        )


@contextlib.contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    """Set environment variables for the duration of the block."""
    previous = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in previous.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _short_temporary_folder() -> tempfile.TemporaryDirectory[str]:
    default_is_too_long = os.name == "posix" and len(tempfile.gettempdir()) > _MAX_TEMP_PATH_LENGTH
    parent = "/tmp" if default_is_too_long else None
    return tempfile.TemporaryDirectory(prefix="pbs", dir=parent, ignore_cleanup_errors=True)


def _join_cluster(address: str, workers: int | None) -> Cluster:
    """Connect to a running cluster."""
    import ray

    try:
        # Check that the port is open first, because Ray itself would keep retrying for minutes.
        if match := re.fullmatch(r"(?P<host>[\w.-]+):(?P<port>\d{1,5})", address):
            socket.create_connection((match["host"], int(match["port"])), timeout=_CONNECT_TIMEOUT_SECONDS).close()
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
    except (OSError, OverflowError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
        raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
    if not on_autoscaling_head():
        return Cluster(workers, autoscales=False)
    max_size = configured_max_size()
    configured_cores = max_size.total_cores if max_size else None
    limits = [limit for limit in (workers, configured_cores) if limit]
    return Cluster(min(limits, default=None), autoscales=True)


def _start_local_cluster(folder: Path, cores: int) -> Cluster:
    """Start Ray on this machine, with ``folder`` as its home and temporary folder."""
    import ray
    from ray._private import ray_constants

    if cores > local_cores():
        log.warning("%d workers share %d cores, so timed runs will do worse than they should.", cores, local_cores())
    # Ray reads _LOOPBACK_ONLY into this constant on import, and the user's program may have imported Ray earlier.
    ray_constants.ENABLE_RAY_CLUSTER = False
    # Without this file in its home folder, Ray queries cloud metadata addresses to find out where it is running.
    (folder / BOOTSTRAP_CONFIG).write_text("{}")

    user_home = str(Path.home())
    variables = {
        "HOME": str(folder),
        # These two default to paths under the home folder, so the workers must be told the real ones.
        "PBS_CACHE": str(cache_folder()),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_AUTH_TOKEN": os.environ.get("RAY_AUTH_TOKEN", _AUTH_TOKEN),
        **SINGLE_THREAD_ENVIRONMENT,
        **_NORMAL_PRIORITY,
    }
    with _environment(variables):
        try:
            ray.init(
                "local",
                num_cpus=cores,
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                logging_level=logging.ERROR,
                log_to_driver=False,
                _temp_dir=str(folder),
            )
        except Exception as error:  # Ray raises a plain Exception when one of its processes fails to start.
            raise RunError(f"cannot start Ray on this machine: {error}") from error
    return Cluster(cores, autoscales=False, user_home=user_home)

"""Join a Ray cluster, or start one that stays on this machine. Nothing else imports Ray before this has run."""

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
from pbs.cores import ONE_THREAD, local_cores
from pbs.errors import InputError, RunError
from pbs.model.run_limits import require_seconds, require_whole
from pbs.runner.autoscaling import LAUNCHER_FILE, configured_room, on_launched_head

log = logging.getLogger("pbs")
_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_NORMAL_PRIORITY = {"RAY_worker_niceness": "0"}  # at Ray's 15, any busy process takes nearly all of a core
_TOKEN = secrets.token_hex(32)  # Ray reads a token once in a process, so every local cluster of ours shares it


@dataclass(frozen=True)
class Cluster:
    most_cores: int | None  # None: as many as there are, now or later
    grows: bool
    home: str | None = None  # the user's, where the workers were started with another


@dataclass(frozen=True)
class Resources:
    """Where a sweep runs, which is no part of what it is."""

    address: str | None = None
    workers: int | None = None
    run_timeout: float | None = None

    def __post_init__(self) -> None:
        require_whole("workers", self.workers, 1)
        require_seconds("run_timeout", self.run_timeout)


def resolve(address: str | None) -> str | None:
    """The cluster to join, or None for this machine."""
    address = address or os.environ.get("RAY_ADDRESS") or ("auto" if on_launched_head() else None)
    return None if address == "local" else address


class Crew(NamedTuple):
    """What one run needs at once: a worker for each island, and a core for each of their threads."""

    islands: int = 1
    threads: int = 1

    @property
    def cores(self) -> int:
        return self.islands * self.threads

    def __str__(self) -> str:
        counts = [f"{count} {name}" for name, count in zip(self._fields, self, strict=True) if count > 1]
        return " of ".join(counts)


def require_cores(crews: Collection[Crew], cores: int) -> None:
    for crew in crews:
        if crew.cores > max(1, cores):
            raise InputError(f"{crew} need {crew.cores} cores at once, but there are {cores}: ask for fewer")


def _require_room(crews: Collection[Crew], cluster: Cluster) -> None:
    """Ray would wait for ever for cores that a cluster does not have, and will not get."""
    import ray

    if not cluster.grows:
        cores = int(ray.cluster_resources().get("CPU", 0))
        largest = int(max(node["Resources"].get("CPU", 0) for node in ray.nodes() if node["Alive"]))
    elif room := configured_room():
        cores, largest = room
    else:
        return
    require_cores(crews, cores)
    threads = max((crew.threads for crew in crews), default=1)
    if threads > max(1, largest):
        raise InputError(f"{threads} threads need {threads} cores on one node, but none has over {largest}")


@contextlib.contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None) if value is None else os.environ.update({name: value})


@contextlib.contextmanager
def connect(address: str | None, workers: int | None, crews: Collection[Crew] = ()) -> Iterator[Cluster]:
    """Fails unless the cores of each crew can be had together."""
    address = resolve(address)
    if workers or address is None:
        require_cores(crews, min(workers or local_cores(), local_cores()) if address is None else workers or 0)
    with _environment(_QUIET | ({} if address else {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"})):
        import ray

        with contextlib.ExitStack() as stack:
            if ray.is_initialized():  # by the user's own program
                cluster = Cluster(workers, grows=False)
            elif address:
                stack.callback(ray.shutdown)
                cluster = _join(address, workers)
            else:
                # Ray's sockets live in here, and the path of a socket is at most 107 characters long.
                short = "/tmp" if os.name == "posix" and len(tempfile.gettempdir()) > 20 else None
                folder = stack.enter_context(
                    tempfile.TemporaryDirectory(prefix="pbs", dir=short, ignore_cleanup_errors=True)
                )
                stack.callback(ray.shutdown)
                cluster = _start(Path(folder), workers or local_cores())
            _require_room(crews, cluster)
            yield cluster


def _join(address: str, workers: int | None) -> Cluster:
    import ray

    try:
        if direct := re.fullmatch(r"([\w.-]+):(\d{1,5})", address):  # Ray itself would go on trying for minutes
            socket.create_connection((direct[1], int(direct[2])), timeout=10).close()
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
    except (OSError, OverflowError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
        raise InputError(f"cannot join the Ray cluster at {address}: {error}") from None
    if not on_launched_head():
        return Cluster(workers, grows=False)
    room = configured_room()
    limits = [limit for limit in (workers, room and room.cores) if limit]
    return Cluster(min(limits, default=None), grows=True)


def _start(folder: Path, cores: int) -> Cluster:
    import ray
    from ray._private import ray_constants

    if cores > local_cores():
        log.warning("%d workers share %d cores, so timed runs will do worse than they should.", cores, local_cores())
    ray_constants.ENABLE_RAY_CLUSTER = False  # the variable is read on import, which may have come earlier
    (folder / LAUNCHER_FILE).write_text("{}")  # without it, Ray asks cloud metadata addresses where it is running
    home, token = str(Path.home()), os.environ.get("RAY_AUTH_TOKEN", _TOKEN)
    under_home = {"PBS_CACHE": str(cache_folder()), "PYTHONUSERBASE": site.getuserbase()}
    with _environment({"HOME": str(folder), "RAY_AUTH_TOKEN": token, **under_home, **ONE_THREAD, **_NORMAL_PRIORITY}):
        try:
            ray.init(
                "local",
                num_cpus=cores,
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=256 * 2**20,
                logging_level=logging.ERROR,
                log_to_driver=False,
                _temp_dir=str(folder),
            )
        except Exception as error:  # Ray raises plain Exception when one of its processes does not come up
            raise RunError(f"cannot start Ray on this machine: {error}") from error
    return Cluster(cores, grows=False, home=home)

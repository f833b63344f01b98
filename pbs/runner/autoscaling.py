"""Find out how large a cluster made by ``ray up`` can grow, and why its nodes fail to launch."""

import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

# The copy of the cluster's configuration that `ray up` leaves in the home folder of the head node.
BOOTSTRAP_CONFIG = "ray_bootstrap_config.yaml"
# How long to wait for the output of `ray status`.
_STATUS_TIMEOUT_SECONDS = 30


class ClusterSize(NamedTuple):
    """The number of cores in a cluster, and on its largest node."""

    total_cores: int
    largest_node_cores: int


def on_autoscaling_head() -> bool:
    """Return whether this machine is the head node of a cluster made by ``ray up``."""
    config = Path.home() / BOOTSTRAP_CONFIG
    return config.is_file() and "provider" in config.read_text()


def configured_max_size() -> ClusterSize | None:
    """Return the cluster's size with every worker node launched, or None if its configuration does not say."""
    import yaml

    try:
        config = yaml.safe_load((Path.home() / BOOTSTRAP_CONFIG).read_text())
        node_types = config["available_node_types"]
        head_type = config["head_node_type"]
        nodes_left = config["max_workers"]
        total_cores = int(node_types[head_type]["resources"].get("CPU", 0))
        largest_node_cores = total_cores

        # The number of worker nodes is limited, so the most cores are reached by launching the largest types first.
        largest_first = sorted(node_types.items(), key=lambda entry: -entry[1]["resources"].get("CPU", 0))
        for name, node_type in largest_first:
            default_limit = 0 if name == head_type else nodes_left
            node_count = min(nodes_left, node_type.get("max_workers", default_limit))
            if node_count:
                cores = int(node_type["resources"]["CPU"])
                total_cores += cores * node_count
                largest_node_cores = max(largest_node_cores, cores)
            nodes_left -= node_count
    except (OSError, yaml.YAMLError, KeyError, TypeError, AttributeError):
        return None
    return ClusterSize(total_cores, largest_node_cores)


def cluster_status(address: str) -> str:
    """Return the output of ``ray status``, or an empty string if it cannot be run in time."""
    command = [sys.executable, "-m", "ray.scripts.scripts", "status", "--verbose", "--address", address]
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=_STATUS_TIMEOUT_SECONDS).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""


def launch_failures(address: str) -> list[str]:
    """Return the recent failures to launch a node. The autoscaler reports them in ``ray status``, never to a driver."""
    return parse_launch_failures(cluster_status(address))


def parse_launch_failures(status: str) -> list[str]:
    """Return the distinct launch failures in the output of ``ray status``.

    Timestamps are removed, so that a repeated failure has the same text. Ray lists terminated nodes in the same
    section. They are left out, because they did launch.
    """
    after_heading = status.partition("Recent failures:\n")[2]
    section = after_heading.partition("\n\n")[0]
    lines = [re.sub(r" \(latest_attempt: [\d:]+\)", "", line).strip() for line in section.splitlines()]
    failures = [line for line in lines if line != "(no failures)" and "NodeTerminated" not in line]
    return list(dict.fromkeys(failures))

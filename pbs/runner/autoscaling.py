"""What a cluster made by ``ray up`` can grow to, and why it does not."""

import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

LAUNCHER_FILE = "ray_bootstrap_config.yaml"  # `ray up` leaves it in the head's home
_STATUS_SECONDS = 30


class Room(NamedTuple):
    cores: int
    on_one_node: int


def on_launched_head() -> bool:
    config = Path.home() / LAUNCHER_FILE
    return config.is_file() and "provider" in config.read_text()


def configured_room() -> Room | None:
    """With every worker launched. None if the configuration does not say."""
    import yaml

    try:
        config = yaml.safe_load((Path.home() / LAUNCHER_FILE).read_text())
        kinds = config["available_node_types"]
        nodes_left = config["max_workers"]
        nodes = [(int(kinds[config["head_node_type"]]["resources"].get("CPU", 0)), 1)]
        for name, kind in sorted(kinds.items(), key=lambda entry: -entry[1]["resources"].get("CPU", 0)):
            count = min(nodes_left, kind.get("max_workers", 0 if name == config["head_node_type"] else nodes_left))
            nodes.append((int(kind["resources"]["CPU"]) if count else 0, count))
            nodes_left -= count
    except (OSError, yaml.YAMLError, KeyError, TypeError, AttributeError):
        return None
    return Room(sum(cores * count for cores, count in nodes), max(cores for cores, _ in nodes))


def cluster_status(address: str) -> str:
    """What ``ray status`` prints, or nothing."""
    command = [sys.executable, "-m", "ray.scripts.scripts", "status", "--verbose", "--address", address]
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=_STATUS_SECONDS).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ""


def launch_failures(address: str) -> list[str]:
    """The autoscaler tells them to ``ray status``, and never to a driver."""
    return failures_in(cluster_status(address))


def failures_in(status: str) -> list[str]:
    """Without their times, so that one that repeats is the same. A node that was ended is no failed launch."""
    section = status.partition("Recent failures:\n")[2].partition("\n\n")[0]
    lines = [re.sub(r" \(latest_attempt: [\d:]+\)", "", line).strip() for line in section.splitlines()]
    return list(dict.fromkeys(line for line in lines if line != "(no failures)" and "NodeTerminated" not in line))

"""Checks of cluster.yaml that need no AWS account. A moto server on loopback stands in for AWS."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from pbs.runner.autoscaling import configured_max_size
from tests.processes import ROOT, environment

CONFIG = yaml.safe_load((ROOT / "cluster.yaml").read_text())
BOOTSTRAP = """
import json, yaml
from ray.autoscaler._private.aws.node_provider import AWSNodeProvider
from ray.autoscaler._private.util import prepare_config, validate_config

config = AWSNodeProvider.fillout_available_node_types_resources(prepare_config(yaml.safe_load(open("cluster.yaml"))))
validate_config(config)
print(json.dumps(AWSNodeProvider.bootstrap_config(config)))
"""


@pytest.mark.ray
def test_ray_accepts_and_bootstraps_the_cluster_file(aws, tmp_path):
    variables = environment(HOME=tmp_path, RAY_USAGE_STATS_ENABLED=0, **aws)
    done = subprocess.run([sys.executable, "-c", BOOTSTRAP], cwd=ROOT, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    config = json.loads(done.stdout.splitlines()[-1])
    head, worker = (config["available_node_types"][name] for name in ("head", "worker"))
    assert head["resources"]["CPU"] == worker["min_workers"] == 0 and config["head_node"]["IamInstanceProfile"]
    assert worker["resources"]["CPU"] == worker["node_config"]["CpuOptions"]["CoreCount"]
    assert worker["node_config"]["SecurityGroupIds"] and not config["provider"]["cache_stopped_nodes"]
    assert not any(default in json.dumps(config) for default in ("0.0.0.0", "ray-wheels", "anaconda"))
    assert all((ROOT / source).exists() for source in CONFIG["file_mounts"].values())


@pytest.mark.parametrize("commands", ["head_setup_commands", "head_start_ray_commands"])
def test_the_head_hands_its_own_image_to_the_workers(tmp_path, commands):
    """`ray up --no-restart` runs only the first list, and --restart-only the second."""
    Path("ray_bootstrap_config.yaml").write_text(json.dumps(CONFIG))
    script = f"ec2metadata() {{ echo ami-123; }}; {CONFIG[commands][0]}"
    subprocess.run(["bash", "-c", script], env=environment(HOME=tmp_path), check=True)
    types = json.loads(Path("ray_bootstrap_config.yaml").read_text())["available_node_types"]
    assert types["worker"]["node_config"]["ImageId"] == "ami-123"


@pytest.mark.parametrize(("busy_tries", "status"), [(3, 0), (1000, 1)])
def test_apt_get_update_is_retried_while_its_lock_is_held(busy_tries, status):
    (update,) = [command for command in CONFIG["initialization_commands"] if "update" in command]
    stand_ins = f"sleep() {{ :; }}; sudo() {{ tries=$((tries + 1)); [ $tries -gt {busy_tries} ]; }}"
    assert subprocess.run(["bash", "-c", f"{stand_ins}; {update}"]).returncode == status


def test_the_cluster_file_allows_160_cores_at_normal_priority(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for max_workers, cores in ((10, 160), (3, 48)):
        Path("ray_bootstrap_config.yaml").write_text(json.dumps(CONFIG | {"max_workers": max_workers}))
        assert configured_max_size() == (cores, 16)
    assert "RAY_worker_niceness=0" in CONFIG["worker_start_ray_commands"][-1]


def test_the_documented_commands_fetch_into_a_new_folder():
    """rsync-down never deletes, so an older copy would keep the files that were merged since."""
    (line,) = re.findall(r"^.*ray rsync-down.*", (ROOT / "docs" / "clusters.md").read_text(), re.MULTILINE)
    script = f'ray() {{ echo "$4"; }}; date() {{ echo $RANDOM$RANDOM; }}\n{line}\n{line}'
    first, second = subprocess.check_output(["bash", "-c", script], text=True).split()
    assert first != second

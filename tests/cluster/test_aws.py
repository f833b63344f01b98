"""What can be checked of AWS without it: a moto server on loopback stands in."""

import json
import socket
import subprocess
import sys
from pathlib import Path

import boto3
import pytest
import yaml

from tests.processes import ROOT, environment, finish, start, wait_for

CONFIG = yaml.safe_load((ROOT / "cluster.yaml").read_text())
BOOTSTRAP = """
import json, yaml
from ray.autoscaler._private.aws.node_provider import AWSNodeProvider
from ray.autoscaler._private.util import prepare_config, validate_config

config = AWSNodeProvider.fillout_available_node_types_resources(prepare_config(yaml.safe_load(open("cluster.yaml"))))
validate_config(config)
print(json.dumps(AWSNodeProvider.bootstrap_config(config)))
"""


@pytest.fixture(scope="module")
def aws():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    keys = {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy", "AWS_DEFAULT_REGION": "us-east-1"}
    variables = keys | {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": "*",
    }
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

    def listening():
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(
        command, env=environment(MOTO_IAM_LOAD_MANAGED_POLICIES="true", **variables), **quiet
    ) as server:
        try:
            wait_for(listening)
            yield variables
        finally:
            server.kill()


@pytest.mark.ray
def test_two_sweeps_share_an_s3_store(aws):
    client = boto3.client(
        "s3", "us-east-1", endpoint_url=aws["AWS_ENDPOINT_URL"], aws_access_key_id="a", aws_secret_access_key="a"
    )
    client.create_bucket(Bucket="study")
    sweep = ["sweep", "--algos", "twd", "--workers", 1, "--out", "s3://study/first"]
    for process in [start(*sweep, "--reps", reps, **aws) for reps in (2, 3)]:
        assert "RPI in percent" in finish(process)[0]
    assert "18 already done" in finish(start(*sweep, "--reps", 3, **aws))[1]
    assert len(client.list_objects_v2(Bucket="study", Prefix="first/runs/2")["Contents"]) == 1
    assert ",18," in finish(start("report", "s3://study/first", "--table", "summary", "--format", "csv", **aws))[0]
    assert "s3://missing" in finish(start("sweep", "--out", "s3://missing/x", **aws), 2)[1]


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


def test_the_head_hands_its_own_image_to_the_workers(tmp_path):
    Path("ray_bootstrap_config.yaml").write_text(json.dumps(CONFIG))
    script = f"ec2metadata() {{ echo ami-123; }}; {CONFIG['head_start_ray_commands'][0]}"
    subprocess.run(["bash", "-c", script], env=environment(HOME=tmp_path), check=True)
    types = json.loads(Path("ray_bootstrap_config.yaml").read_text())["available_node_types"]
    assert types["worker"]["node_config"]["ImageId"] == "ami-123"

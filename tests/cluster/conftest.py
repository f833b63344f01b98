import socket
import subprocess
import sys

import pytest

from tests.processes import environment, wait_for


@pytest.fixture(scope="session")
def aws():
    """Start moto, a mock of AWS, on loopback, and yield the environment variables that point clients to it."""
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

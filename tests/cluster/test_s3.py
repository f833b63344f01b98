"""A store on moto's S3, reached through a proxy that can simulate an outage."""

import contextlib
import socket
import socketserver
import threading
from pathlib import Path

import boto3
import pytest

import pbs
from pbs.store.store import Store
from pbs.store.writer import Writer
from tests.processes import finish, start, wait_for
from tests.stores import row

pytestmark = pytest.mark.ray


class Relay(socketserver.BaseRequestHandler):
    """Forwards a connection to moto, and closes it on a request that the server is set to drop."""

    def handle(self):
        with socket.create_connection(self.server.target) as upstream, contextlib.suppress(OSError):
            threading.Thread(target=self.forward_responses, args=(upstream,), daemon=True).start()
            while (block := self.request.recv(65536)) and not self.server.drops(block):
                upstream.sendall(block)
            self.request.shutdown(socket.SHUT_RDWR)

    def forward_responses(self, upstream):
        with contextlib.suppress(OSError):
            while block := upstream.recv(65536):
                self.request.sendall(block)
            self.request.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def client(aws):
    keys = {"aws_access_key_id": "a", "aws_secret_access_key": "a"}
    client = boto3.client("s3", "us-east-1", endpoint_url=aws["AWS_ENDPOINT_URL"], **keys)
    client.create_bucket(Bucket="study")
    return client


@pytest.fixture
def link(aws, client, monkeypatch):
    """Yield a proxy in front of moto. It drops each request for which ``link.drops(request)`` is true."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as server:
        server.daemon_threads = True
        server.target = ("127.0.0.1", int(aws["AWS_ENDPOINT_URL"].rpartition(":")[2]))
        server.drops = lambda request: False
        server.variables = aws | {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_address[1]}"}
        # The S3 client's own retries would make the tests slow.
        server.variables |= {"AWS_RETRY_MODE": "standard", "AWS_MAX_ATTEMPTS": "1"}
        for name, value in server.variables.items():
            monkeypatch.setenv(name, value)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_two_sweeps_share_a_store_and_survive_an_outage(link, client, tmp_path):
    sweep = ["sweep", "--algos", "slow", "--time-limit", 0.3, "--workers", 1, "--out", "s3://study/first"]
    link.drops = lambda request: request.startswith((b"POST /study/first/runs/2", b"PUT /study/first/runs/2"))
    processes = [start(*sweep, "--reps", reps, MARKS=tmp_path, **link.variables) for reps in (2, 3)]
    for process in processes:
        wait_for(lambda process=process: "finished runs are kept in" in process.stderr.readline())
    link.drops = lambda request: False
    for process in processes:
        assert "RPI in percent" in finish(process)[0]
    # The longer sweep has six demo instances with three seeds, and includes every run of the shorter one.
    assert "18 already done" in finish(start(*sweep, "--reps", 3, **link.variables))[1]
    assert len(client.list_objects_v2(Bucket="study", Prefix="first/runs/2")["Contents"]) == 1
    assert len(pbs.read_study("s3://study/first").runs) == 18
    assert "s3://missing" in finish(start("sweep", "--out", "s3://missing/x", **link.variables), 2)[1]


def test_runs_outlast_an_outage_that_ends_the_sweep(link, monkeypatch):
    monkeypatch.setenv("PBS_CACHE", "cache")
    writer = Writer(Store("s3://study/second", retry_seconds=0))
    writer.add("runs", row("a", 1, 50))
    link.drops = lambda request: True
    with pytest.raises(pbs.RunError, match="finished runs are safe in"):
        writer.close(quick=False)
    assert len(pbs.read_study(writer.outbox.folder).runs) == 1
    link.drops = lambda request: False
    Writer(Store("s3://study/second")).send_leftovers()
    assert len(pbs.read_study("s3://study/second").runs) == 1 and not list(Path("cache").rglob("*.parquet"))


def test_a_failed_read_is_retried_and_not_reported_as_damage(link, caplog):
    Store("s3://study/third").append("runs", [row("a", 1, 50)])
    link.drops = lambda request: request.startswith(b"GET /study/third/runs/")
    with pytest.raises(pbs.InputError, match="^cannot read s3://study/third") as raised:
        Store("s3://study/third", retry_seconds=0).read("runs", [])
    assert "damaged" not in str(raised.value)
    # The S3 client retries by itself too, so keep the outage going until the store logs its first retry.
    link.drops = lambda request: request.startswith(b"GET /study/third/runs/") and "does not answer" not in caplog.text
    assert len(Store("s3://study/third").read("runs", [])) == 1
    assert caplog.text.count("does not answer") == 1

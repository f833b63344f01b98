"""Fetching a suite from a local server, archive or folder."""

import hashlib
import http.server
import io
import json
import threading
import zipfile
from pathlib import Path

import pytest

from pbs.suites import fetch

INSTANCE = "1 1 1\r\n3 2 4 10\r\n0 {due} 1\r\n0 1 1\r\n0 1 1\r\n"
FILES = {f"COR10-F3-M1-JF1-B1-0.5-0.5-{number}.txt": INSTANCE.format(due=number).encode() for number in (1, 2)}
RESULTS = json.dumps({"results": []}).encode()


def archive(files):
    """Return a zip archive that is laid out like the real repository."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as packed:
        for name, content in {**files, "@readme.txt": b"no instance"}.items():
            packed.writestr(f"repository/instances/chiang-instances/{name}", content)
        packed.writestr("repository/results/results.json", RESULTS)
    return buffer.getvalue()


@pytest.fixture(autouse=True)
def small_suite(monkeypatch, tmp_path):
    """Replace the suite chiang with ``FILES``, and keep the tests away from the real cache and repository."""
    listing = "".join(f"{hashlib.sha256(content).hexdigest()}  {name}\n" for name, content in FILES.items())
    digest = hashlib.sha256(listing.encode()).hexdigest()
    monkeypatch.setitem(fetch.SUITES, "chiang", fetch.Suite(families=("F3",), digests=(digest,), has_results=True))
    monkeypatch.setattr(fetch, "RESULTS_DIGESTS", (hashlib.sha256(RESULTS).hexdigest(),))
    monkeypatch.setattr(fetch, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(fetch, "URL", "http://127.0.0.1:1/unused")
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def server(monkeypatch):
    """Serve the archive, but break off each of the first ``interruptions`` responses after 100 bytes."""
    content = archive(FILES)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            requested_range = self.headers.get("Range", "bytes=0-")
            offset = int(requested_range.removeprefix("bytes=").removesuffix("-"))
            self.server.offsets.append(offset)
            self.send_response(206 if offset else 200)
            self.send_header("Content-Length", str(len(content) - offset))
            self.send_header("ETag", '"1"')
            self.end_headers()
            body = content[offset:]
            if len(self.server.offsets) <= self.server.interruptions:
                body = body[:100]
            self.wfile.write(body)

        def log_message(self, *_):
            """Do not log the requests."""

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.offsets = []
        running.interruptions = 0
        monkeypatch.setattr(fetch, "URL", f"http://127.0.0.1:{running.server_port}/a.zip")
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


def test_an_interrupted_download_is_resumed_and_installs_the_suite(cli, server):
    server.interruptions = 4  # One command makes three attempts, so the first command fails and the second succeeds.
    assert "Run the command again" in cli("fetch", "chiang", status=1).err
    assert "pbs fetch chiang" in cli("sweep", "--instances", "chiang", "--dry-run", status=2).err
    assert "2 instances and their published costs" in cli("fetch", "chiang").out
    cli("fetch", "chiang")  # The suite is installed by now, so this makes no request.
    assert server.offsets == [0, 100, 200, 300, 400]
    assert "(2 instances" in cli("sweep", "--instances", "chiang", "--dry-run").out


def test_changed_contents_are_refused_and_the_installed_suite_stays(cli):
    Path("good.zip").write_bytes(archive(FILES))
    Path("bad.zip").write_bytes(archive({name: content + b" " for name, content in FILES.items()}))
    zipfile.ZipFile("good.zip").extractall("folder")
    cli("fetch", "chiang", "--from", "folder")
    assert "checksum" in cli("fetch", "chiang", "--from", "bad.zip", status=2).err
    assert {path.name: path.read_bytes() for path in fetch.suite_folder("chiang").glob("*.txt")} == FILES

import hashlib
import http.server
import io
import json
import threading
import zipfile
from pathlib import Path

import pytest

from pbs.suites import fetch

FILES = {
    f"COR10-F3-M1-JF1-B1-0.5-0.5-{at}.txt": f"1 1 1\r\n3 2 4 10\r\n0 {at} 1\r\n0 1 1\r\n0 1 1\r\n".encode()
    for at in (1, 2)
}
RESULTS = json.dumps({"results": []}).encode()


def archive(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as packed:
        for name, content in {**files, "@readme.txt": b"no instance"}.items():
            packed.writestr(f"repository/instances/chiang-instances/{name}", content)
        packed.writestr("repository/results/results.json", RESULTS)
    return buffer.getvalue()


@pytest.fixture(autouse=True)
def small_suite(monkeypatch, tmp_path):
    listing = "".join(f"{hashlib.sha256(content).hexdigest()}  {name}\n" for name, content in FILES.items())
    monkeypatch.setitem(
        fetch.SUITES, "chiang", fetch.Suite(("F3",), (hashlib.sha256(listing.encode()).hexdigest(),), True)
    )
    monkeypatch.setattr(fetch, "RESULTS_DIGESTS", (hashlib.sha256(RESULTS).hexdigest(),))
    monkeypatch.setattr(fetch, "cache_folder", lambda: tmp_path / "cache")
    monkeypatch.setattr(fetch, "URL", "http://127.0.0.1:1/unused")
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def server(monkeypatch):
    """Sends 100 bytes of each of the first ``cuts`` answers."""
    content = archive(FILES)

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            first = int(self.headers.get("Range", "bytes=0-")[6:-1])
            self.server.asked_from.append(first)
            self.send_response(206 if first else 200)
            self.send_header("Content-Length", str(len(content) - first))
            self.send_header("ETag", '"1"')
            self.end_headers()
            self.wfile.write(content[first:][: 100 if len(self.server.asked_from) <= self.server.cuts else None])

        def log_message(self, *_):
            """Keep quiet."""

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.asked_from, running.cuts = [], 0
        monkeypatch.setattr(fetch, "URL", f"http://127.0.0.1:{running.server_port}/a.zip")
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


def test_an_interrupted_download_goes_on_and_then_names_a_suite(cli, server):
    server.cuts = 4
    assert "Run the command again" in cli("fetch", "chiang", status=1).err
    assert "pbs fetch chiang" in cli("sweep", "--instances", "chiang", "--dry-run", status=2).err
    assert "2 instances and their published costs" in cli("fetch", "chiang").out
    cli("fetch", "chiang")
    assert server.asked_from == [0, 100, 200, 300, 400]
    assert "(2 instances" in cli("sweep", "--instances", "chiang", "--dry-run").out


def test_changed_contents_are_refused_and_harm_nothing(cli):
    Path("good.zip").write_bytes(archive(FILES))
    Path("bad.zip").write_bytes(archive({name: content + b" " for name, content in FILES.items()}))
    zipfile.ZipFile("good.zip").extractall("folder")
    cli("fetch", "chiang", "--from", "folder")
    assert "checksum" in cli("fetch", "chiang", "--from", "bad.zip", status=2).err
    assert {path.name: path.read_bytes() for path in fetch.suite_folder("chiang").glob("*.txt")} == FILES

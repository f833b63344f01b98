"""pbs must work on a file system without locks, with a truncated cache file, and with a read-only home folder."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pbs.cache import private_temporary_folder
from tests.processes import environment

# This script uses one tiny kernel, since a real one takes long to compile. It prints whether the cache had it.
KERNEL_SCRIPT = """
from pbs.core.primitives import stopwatch
from pbs.core.primitives.jit import kernel

@kernel
def double(value):
    return 2 * value

assert double(21) == 42
print("loaded" if double.stats.cache_hits else "compiled")
"""
STORE_SCRIPT = """
import pbs
from pbs.store.store import Store

assert pbs.solve(pbs.generate(), "twd").cost > 0
with Store("results").writing():
    print("stored")
"""


def run_script(script, prefix=(), **variables):
    """Run a script in a new process with extra environment variables, and return its output."""
    Path("script.py").write_text(script)
    command = [*prefix, sys.executable, "script.py"]
    process = subprocess.run(command, env=environment(**variables), capture_output=True, text=True)
    assert process.returncode == 0, process.stderr
    return process.stdout.strip()


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_a_store_is_written_on_a_file_system_without_locks():
    # strace makes every flock call fail, and logs the calls so that the test can see that one was made.
    no_locks = ["strace", "-f", "--seccomp-bpf", "-e", "trace=flock", "-e", "inject=flock:error=ENOLCK", "-o", "calls"]
    assert run_script(STORE_SCRIPT, no_locks) == "stored"
    assert "ENOLCK" in Path("calls").read_text()


def test_a_damaged_kernel_file_is_compiled_again_once():
    assert run_script(KERNEL_SCRIPT, PBS_CACHE="cache") == "compiled"
    (path,) = Path("cache").rglob("*double*")
    path.write_bytes(path.read_bytes()[:-100])
    assert [run_script(KERNEL_SCRIPT, PBS_CACHE="cache") for _ in range(2)] == ["compiled", "loaded"]


def test_a_home_that_cannot_be_written_compiles_once(tmp_path):
    Path("home").touch()  # Even root cannot create a folder below a file.
    variables = {"PBS_CACHE": "home/cache", "TMPDIR": tmp_path}
    assert [run_script(KERNEL_SCRIPT, **variables) for _ in range(2)] == ["compiled", "loaded"]


def test_a_read_only_cache_that_was_filled_is_used(tmp_path):
    read_only = ["unshare", "--mount", "sh", "-c", 'mount --bind -o ro cache cache && exec "$@"', "sh"]
    Path("cache").mkdir()
    if subprocess.run([*read_only, "true"], capture_output=True).returncode:
        pytest.skip("this user may not mount a folder")
    run_script(KERNEL_SCRIPT, PBS_CACHE="cache")
    assert run_script(KERNEL_SCRIPT, read_only, PBS_CACHE="cache", TMPDIR=tmp_path) == "loaded"


def test_no_code_is_loaded_from_a_folder_that_others_can_write(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    usual = private_temporary_folder()
    assert private_temporary_folder() == usual
    os.chmod(usual, 0o777)
    assert private_temporary_folder() != usual

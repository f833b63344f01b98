"""``pbs compile``. The tests that need an empty cache limit it to ``twd``, whose kernels are small."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import environment, finish, start, wait_for

ONLY_TWD = """
import signal
from pbs.cli.app import main
from pbs.search import warm_up

signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores the signal.
warm_up.ALL_ALGORITHMS = ("twd",)
{preparation}
main(["compile"])
"""
FULL_DISK = """
import errno, pathlib

def fail(*_):
    raise OSError(errno.ENOSPC, "No space left on device")

pathlib.Path.write_bytes = fail
"""


def start_compiling_twd(preparation="", **variables):
    command = [sys.executable, "-c", ONLY_TWD.format(preparation=preparation)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=environment(**{"PBS_CACHE": "cache"} | variables), **pipes)


def test_afterwards_nothing_is_left_to_compile_even_without_an_extra():
    without_highs = "import sys; sys.modules['highspy'] = None; from pbs.cli.app import main; main(['compile'])"
    subprocess.run([sys.executable, "-c", without_highs], env=environment(), check=True)
    assert finish(start("compile")) == ("All algorithms are compiled already.\n", "")
    for arguments in (["example-plant"], ["example", "--machines", 3, "--capacity", 4, "--bound"]):
        assert "Compiling" not in finish(start("solve", *arguments, "--time-limit", 0.2))[1]


def test_the_progress_rises_to_the_end():
    script = "from pbs.search.precompilation import precompile; precompile(lambda share, _: print(share))"
    output = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True)
    shares = [float(line) for line in output.split()]
    assert len(set(shares)) > 20
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_a_run_that_has_to_compile_mentions_the_command():
    solving = start("solve", "example", "--machines", 3, "--capacity", 4, "--algo", "twd", PBS_CACHE="cache")
    assert finish(solving)[1].count("pbs compile") == 1


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to a single process")
def test_after_ctrl_c_it_continues_with_the_missing_kernels():
    process = start_compiling_twd()
    wait_for(lambda: list(Path("cache").rglob("pbs.core.*")))
    process.send_signal(signal.SIGINT)
    out, err = finish(process, status=130)
    assert out == "" and "Interrupted" in err

    kept = len(list(Path("cache").rglob("pbs.core.*")))
    out, err = finish(start_compiling_twd())
    total = len(list(Path("cache").rglob("pbs.core.*")))
    assert out.startswith(f"Compiled {total - kept} of {total} kernels")
    assert err == "Compiling all algorithms, which takes up to two minutes.\n"


def test_a_cache_that_cannot_be_written_is_reported(tmp_path):
    Path("home").touch()  # Even root cannot create a folder below a file.
    out, err = finish(start_compiling_twd(PBS_CACHE="home/cache", TMPDIR=tmp_path))
    assert "pbs-cache" in out and "cannot be written" in err


def test_a_full_disk_is_an_error():
    out, err = finish(start_compiling_twd(FULL_DISK), status=1)
    assert out == "" and "No space left on device" in err and "PBS_CACHE" in err


def test_without_the_compiler_there_is_nothing_to_do():
    assert "nothing to compile" in finish(start("compile", NUMBA_DISABLE_JIT=1))[0]

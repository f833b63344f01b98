"""A script that runs one program on one core, and leaves none of the program's processes behind.

It reads a request as one line of JSON, with the keys ``arguments``, ``cwd``, ``timeout`` and ``max_output_bytes``. It
prints a report as one line of JSON, which ``supervise`` describes. It imports nothing from pbs.

If its standard input closes, the worker that started it is gone, and it kills the program at once. The program
therefore stops even when the worker is killed.
"""

import contextlib
import ctypes
import json
import os
import resource
import selectors
import signal
import socket
import subprocess
import sys
import time
from typing import Any

import psutil

# With this prctl option, orphaned descendants become children of this process. So it can still find a process that
# has detached from its parent or its session.
_PR_SET_CHILD_SUBREAPER = 36
# The interval between two checks of the program. It is also the precision of the measured run time.
_POLL_SECONDS = 0.005
# The most output that is read at once.
_READ_BYTES = 2**16
# How much of the end of the output is kept.
_TAIL_BYTES = 4096


def claim_core(claims: contextlib.ExitStack) -> int:
    """Claim a core that no other supervisor has claimed, until ``claims`` is closed, and return its number.

    The core that this process is running on is preferred. It is also the fallback if every core is taken.
    """
    current = psutil.Process().cpu_num()
    current_first = sorted(os.sched_getaffinity(0), key=lambda core: core != current)
    for core in current_first:
        with contextlib.suppress(OSError):
            # The name of an abstract socket serves as a lock. It needs no file, and is released when its owner dies.
            lock = claims.enter_context(socket.socket(socket.AF_UNIX))
            lock.bind(f"\0pbs-core-{core}")
            return core
    return current


class OutputTail:
    """Reads the program's output from a pipe, counts its bytes, and keeps only the end."""

    def __init__(self, pipe: int) -> None:
        self.pipe = pipe
        self.tail = b""
        self.total_bytes = 0
        os.set_blocking(pipe, False)

    def read(self) -> bool:
        """Read one block without waiting, and return whether there was any output."""
        try:
            block = os.read(self.pipe, _READ_BYTES)
        except BlockingIOError:
            return False
        self.total_bytes += len(block)
        self.tail = (self.tail + block)[-_TAIL_BYTES:]
        return bool(block)


def watch(process: subprocess.Popen, output: OutputTail, deadline: float, max_output_bytes: int) -> str:
    """Wait until the program exits or must be killed, and return the reason."""
    with selectors.DefaultSelector() as selector:
        selector.register(sys.stdin, selectors.EVENT_READ)
        selector.register(output.pipe, selectors.EVENT_READ)
        while process.poll() is None:
            if output.total_bytes > max_output_bytes:
                return "too_much_output"
            if time.monotonic() > deadline:
                return "timeout"
            for key, _ in selector.select(_POLL_SECONDS):
                if key.fileobj is sys.stdin:
                    return "worker_gone"
                output.read()
    return "exited"


def kill_descendants(process_group: int) -> None:
    """Kill the program and all of its descendants. Wait for each of them, so that its CPU time is counted."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process_group, signal.SIGKILL)
    with contextlib.suppress(ChildProcessError):  # waitpid raises this when no child is left.
        while True:
            ended_pid, _ = os.waitpid(-1, os.WNOHANG)
            if ended_pid:
                continue
            # Some are still running, perhaps because they left the process group.
            for child in psutil.Process().children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
            time.sleep(_POLL_SECONDS)


def supervise(request: dict[str, Any], core: int | None) -> dict[str, Any]:
    """Run the program, pinned to ``core`` if one is given, and return the report.

    The report has the ``reason`` why the run ended and the end of the program's ``log``. If the program started, it
    also has its exit ``status``, ``runtime`` and ``cpu_time``.
    """
    # This process keeps the write end open, so the read end never signals end-of-file.
    read_end, write_end = os.pipe()
    output = OutputTail(read_end)
    pin_to_core = None if core is None else lambda: os.sched_setaffinity(0, {core})
    start = time.monotonic()
    try:
        process = subprocess.Popen(
            request["arguments"],
            cwd=request["cwd"],
            stdin=subprocess.DEVNULL,
            stdout=write_end,
            stderr=write_end,
            process_group=0,
            preexec_fn=pin_to_core,
        )
    except (OSError, ValueError) as error:
        return {"reason": "not_started", "log": str(error)}
    try:
        reason = watch(process, output, start + request["timeout"], request["max_output_bytes"])
        runtime = time.monotonic() - start
    finally:
        kill_descendants(process.pid)

    while output.read():
        pass
    if output.total_bytes > request["max_output_bytes"]:
        reason = "too_much_output"
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return {
        "reason": reason,
        "status": process.returncode,
        "runtime": runtime,
        "cpu_time": usage.ru_utime + usage.ru_stime,
        "log": output.tail.decode(errors="replace"),
    }


def main() -> None:
    """Detach from the worker, run the requested program, and print the report."""
    # When Ray kills a worker, it kills the worker's children too. This process must survive that in order to clean up.
    if os.fork():
        os._exit(0)
    os.setsid()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # Exit by an exception, so that the program is killed too.
    request = json.loads(sys.stdin.readline())
    with contextlib.ExitStack() as claims:
        core = None
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
            core = claim_core(claims)
        report = supervise(request, core)
    with contextlib.suppress(BrokenPipeError):
        print(json.dumps(report), flush=True)


if __name__ == "__main__":
    main()

"""A script that runs one program on one core, and leaves none of its processes behind. It imports nothing of pbs.

It reads a request as a line of JSON, and prints a report. When its input closes, its worker is gone, and it ends the
program at once. So the program stops even if the worker is killed.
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

_ADOPT_ORPHANS = 36  # PR_SET_CHILD_SUBREAPER: a process that leaves its parent or its session is still found
_POLL_SECONDS = 0.005  # the error of a measured time
_TAIL_BYTES = 4096


def claim_core(held: contextlib.ExitStack) -> int:
    """One that no other program of ours has, and if possible the one that the kernel chose for this process."""
    current = psutil.Process().cpu_num()
    for core in sorted(os.sched_getaffinity(0), key=lambda core: core != current):
        with contextlib.suppress(OSError):
            # An abstract socket is a name on this machine that needs no file, and is free again when its owner dies.
            held.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0pbs-core-{core}")
            return core
    return current


class Output:
    """The end of what the program prints."""

    def __init__(self, pipe: int) -> None:
        self.pipe = pipe
        self.tail = b""
        self.size = 0
        os.set_blocking(pipe, False)

    def read(self) -> bool:
        """Whether there was something."""
        try:
            block = os.read(self.pipe, 2**16)
        except BlockingIOError:
            return False
        self.size += len(block)
        self.tail = (self.tail + block)[-_TAIL_BYTES:]
        return bool(block)


def watch(process: subprocess.Popen, output: Output, deadline: float, most_bytes: int) -> str:
    """Why the run ends."""
    with selectors.DefaultSelector() as selector:
        selector.register(sys.stdin, selectors.EVENT_READ)
        selector.register(output.pipe, selectors.EVENT_READ)
        while process.poll() is None:
            if output.size > most_bytes:
                return "flood"
            if time.monotonic() > deadline:
                return "hang"
            for key, _ in selector.select(_POLL_SECONDS):
                if key.fileobj is sys.stdin:
                    return "abandoned"
                output.read()
    return "exit"


def end_descendants(group: int) -> None:
    """And wait for each, so that its CPU time is counted."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)
    with contextlib.suppress(ChildProcessError):  # none is left
        while True:
            if os.waitpid(-1, os.WNOHANG)[0]:
                continue
            for child in psutil.Process().children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
            time.sleep(_POLL_SECONDS)


def supervise(request: dict[str, Any], core: int | None) -> dict[str, Any]:
    reading, writing = os.pipe()  # our own end stays open, so the pipe is never at its end
    output = Output(reading)
    pin = None if core is None else lambda: os.sched_setaffinity(0, {core})
    streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": writing, "stderr": writing}
    began = time.monotonic()
    try:
        process = subprocess.Popen(request["arguments"], cwd=request["cwd"], process_group=0, preexec_fn=pin, **streams)
    except (OSError, ValueError) as error:
        return {"end": "unstarted", "log": str(error)}
    try:
        end = watch(process, output, began + request["timeout"], request["most_bytes"])
        runtime = time.monotonic() - began
    finally:
        end_descendants(process.pid)
    while output.read():
        pass
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return {
        "end": "flood" if output.size > request["most_bytes"] else end,
        "status": process.returncode,
        "runtime": runtime,
        "cpu_time": usage.ru_utime + usage.ru_stime,
        "log": output.tail.decode(errors="replace"),
    }


def main() -> None:
    if os.fork():  # Ray kills the children of a worker that it ends, and this process must outlive that
        os._exit(0)
    os.setsid()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    request = json.loads(sys.stdin.readline())
    with contextlib.ExitStack() as held:
        core = None
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1, 0, 0, 0)
            core = claim_core(held)
        report = supervise(request, core)
    with contextlib.suppress(BrokenPipeError):
        print(json.dumps(report), flush=True)


if __name__ == "__main__":
    main()

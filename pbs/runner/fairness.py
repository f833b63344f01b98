"""What a worker does so that each run gets, and is charged, its own share of the machine."""

import contextlib
import os
import time

import psutil


def cpu_seconds() -> float:
    """Of this process and of all its descendants, ended or not."""
    times = os.times()
    seconds = time.process_time() + times.children_user + times.children_system
    for child in psutil.Process().children(recursive=True) if _has_children() else ():
        with contextlib.suppress(psutil.Error):
            used = child.cpu_times()
            seconds += used.user + used.system + used.children_user + used.children_system
    return seconds


def _has_children() -> bool:
    """psutil reads every process of the machine to find out, which is too slow for each short run."""
    if not hasattr(os, "waitid"):
        return True
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def restore_priority() -> bool:
    """Ray lowers its workers' priority unless told not to. Whether this one now has that of its node's Ray."""
    if not hasattr(os, "setpriority"):
        return True
    normal = os.getpriority(os.PRIO_PROCESS, os.getppid())
    if os.getpriority(os.PRIO_PROCESS, 0) <= normal:
        return True
    for thread in psutil.Process().threads():  # on Linux, each has its own
        with contextlib.suppress(OSError):  # only root may raise it
            os.setpriority(os.PRIO_PROCESS, thread.id, normal)
    return os.getpriority(os.PRIO_PROCESS, 0) <= normal

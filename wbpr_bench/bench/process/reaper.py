"""Kills every process that a case started when the case ends, including those that moved to another
process group or session."""

from __future__ import annotations

import ctypes
import os
import resource
import shutil
import signal
import threading
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_PR_SET_CHILD_SUBREAPER = 36


def fork_under_reaper(lifeline: int, scratch: str) -> None:
    """Forks, and returns only in the child, which goes on as the worker.

    The parent stays as the reaper. It kills the worker when the other end of the pipe `lifeline`
    closes, which happens even if the supervisor gets kill -9. When the worker has ended, the reaper
    kills all remaining descendants, removes `scratch`, and exits with the worker's status.
    """
    # Orphans then become the reaper's children, where it can find them.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    if not (worker := os.fork()):
        os.close(lifeline)
        return
    os.close(0)
    os.close(1)

    def send(number: int, *_: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(worker, number)

    def watch() -> None:
        os.read(lifeline, 1)
        send(signal.SIGKILL)

    signal.signal(signal.SIGTERM, send)
    threading.Thread(target=watch, daemon=True).start()
    ended, status = os.wait()
    while ended != worker:
        ended, status = os.wait()
    while killed := [child for child in _children() if _kill(child)]:
        for child in killed:
            os.waitpid(child, 0)
    shutil.rmtree(scratch, ignore_errors=True)
    _exit_with(status)


def _children() -> list[int]:
    found = []
    for process in Path("/proc").iterdir():
        with suppress(OSError, ValueError, IndexError):  # It has ended, or is no process.
            pid, parent = int(process.name), (process / "stat").read_bytes().rpartition(b")")[2]
            if int(parent.split()[1]) == os.getpid():
                found.append(pid)
    return found


def _kill(pid: int) -> bool:
    try:
        os.kill(pid, signal.SIGKILL)
    except PermissionError:  # It runs as another user, as under sudo.
        return False
    return True


def _exit_with(status: int) -> NoReturn:
    if os.WIFSIGNALED(status):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(OSError):  # SIGKILL has no handler to reset.
            signal.signal(os.WTERMSIG(status), signal.SIG_DFL)
        os.kill(os.getpid(), os.WTERMSIG(status))
    os._exit(os.waitstatus_to_exitcode(status) & 0xFF)

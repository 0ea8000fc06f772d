"""Locks that keep one user's sweeps and Dask workers on a host from disturbing each other's times.

Kernel cases share the host lock, and any other case takes it exclusively. A case on a GPU, whether
of a kernel or of an outside program, also takes that GPU's lock exclusively.
"""

from __future__ import annotations

import fcntl
import os
import socket
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from wbpr_bench.devices import cuda
from wbpr_bench.records.record import Case
from wbpr_bench.support.files import slug

_POLL = 0.05  # Seconds.
_QUIET_SECONDS = 1  # The user is told about a wait that lasts longer.


class AbandonedError(BaseException):
    """The time for some work is over, or nobody needs its result any more.

    Like KeyboardInterrupt, it can be raised at any line, so `except Exception` must not catch it.
    """


@dataclass(frozen=True)
class HostLocks:
    """While it waits for a lock, it raises AbandonedError as soon as `wanted` returns False."""

    wanted: Callable[[], bool] = field(default=lambda: True)
    say: Callable[[str], None] = field(default=lambda _: None)

    @contextmanager
    def for_case(self, case: Case) -> Iterator[None]:
        with ExitStack() as held:
            if case.uses_gpu:
                gpu = cuda.uuid().hex if case.gpu else "unknown"
                held.enter_context(self._lock(f"gpu-{gpu}", fcntl.LOCK_EX, "this GPU"))
            self._enter_host(held, fcntl.LOCK_SH if case.solver.on_device else fcntl.LOCK_EX)
            yield

    @contextmanager
    def shared(self) -> Iterator[None]:
        """For work that is not timed, such as loading a graph, but would slow a timed solver."""
        with ExitStack() as held:
            self._enter_host(held, fcntl.LOCK_SH)
            yield

    def wait_until(self, ready: Callable[[], object], what: str) -> None:
        """Calls `ready` until it is true. `what` tells the user what is being waited for."""
        start, told = time.monotonic(), False
        while not ready():
            wanted = self.wanted()
            if not told and (not wanted or time.monotonic() > start + _QUIET_SECONDS):
                self.say(f"waiting for {what}")
                told = True
            if not wanted:
                raise AbandonedError
            time.sleep(_POLL)

    def _enter_host(self, held: ExitStack, mode: int) -> None:
        # A process that waits for the host lock holds this one. So a stream of overlapping shared
        # holders cannot starve one that needs the host to itself.
        with self._lock("gate", fcntl.LOCK_EX):
            held.enter_context(self._lock("host", mode))

    @contextmanager
    def _lock(self, name: str, mode: int, place: str = "this machine") -> Iterator[None]:
        owner = f"{slug(socket.gethostname())}-{os.getuid()}"  # Hosts may share the folder.
        path = Path(tempfile.gettempdir(), f"wbpr-bench-{owner}-{name}.lock")
        with os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600), "rb") as file:
            self.wait_until(
                lambda: _try_lock(file.fileno(), mode), f"another wbpr-bench process on {place}"
            )
            yield


def _try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True

"""Ends a wait, or any other work of the main thread, when its time is over."""

from __future__ import annotations

import math
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from wbpr_bench.bench.process.locks import AbandonedError


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raises AbandonedError inside the block once it has run for this long. Blocks cannot nest."""

    def give_up(*_: object) -> NoReturn:
        raise AbandonedError

    if not seconds:
        give_up()
    if math.isinf(seconds):
        yield
        return
    earlier = signal.signal(signal.SIGALRM, give_up)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)

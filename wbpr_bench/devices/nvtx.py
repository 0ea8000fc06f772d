"""Names the phases of a solve for NVIDIA's profilers."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def marked(name: str) -> Iterator[None]:
    """An NVTX range. In a process that has not loaded CuPy it does nothing."""
    if sys.modules.get("cupy") is None:
        yield
        return
    from cupy.cuda import nvtx

    nvtx.RangePush(name)
    try:
        yield
    finally:
        nvtx.RangePop()

"""The ways of driving the paper's kernels, from configs/protocols.toml."""

from __future__ import annotations

import functools
from dataclasses import dataclass

from wbpr_bench.errors import InputError
from wbpr_bench.support.resources import config


@dataclass(frozen=True)
class Protocol:
    """configs/protocols.toml describes the fields."""

    rounds: int  # Between global relabels. 0 stands for |V|.
    early_exit: bool
    relabel_on_device: bool
    kernels_only: bool


@functools.cache
def protocol(name: str) -> Protocol:
    known = config("protocols")
    if name not in known:
        raise InputError(f"unknown protocol {name!r}; choose from {', '.join(known)}")
    return Protocol(**known[name])

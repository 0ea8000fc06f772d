"""A kernel's printf, assert and trap."""

from __future__ import annotations

import ctypes
import itertools
import re
import struct
import sys
from collections.abc import Callable
from typing import Any

from wbpr_bench.devices.ptx.operations import HostCall
from wbpr_bench.devices.sim.faults import Place, Reporter
from wbpr_bench.errors import KernelFaultError

_CONVERSION = re.compile(rb"%([-+ #0]*)(\d*|\*)((?:\.(?:\d+|\*)?)?)(hh|h|ll|l|z|j|t)?([a-zA-Z%])")


class _Reader:
    """Reads the memory of the thread that called."""

    def __init__(self, read_byte: Callable[[int], int | None], address: int, fault: str) -> None:
        self.read_byte, self.address, self.fault = read_byte, address, fault

    def byte(self, address: int) -> int:
        if (byte := self.read_byte(address)) is None:
            raise KernelFaultError(self.fault)
        return byte

    def take(self, code: str) -> Any:
        """The next argument, of this type of `struct`."""
        size = struct.calcsize(code)
        start = self.address + -self.address % size
        self.address = start + size
        return struct.unpack(code, bytes(map(self.byte, range(start, start + size))))[0]

    def text(self) -> bytes:
        if not (start := self.take("Q")):
            return b"(null)"
        return bytes(itertools.takewhile(bool, map(self.byte, itertools.count(start))))


def call_host(
    reporter: Reporter, place: Place, address: int, read_byte: Callable[[int], int | None]
) -> None:
    """printf writes to standard error, because standard output is for the answer."""
    thread, line = reporter.thread(place), reporter.line(place)
    bad_read = f"{reporter.name}: out of bounds: {thread} gives printf a bad argument at {line}"
    arguments = _Reader(read_byte, address, bad_read)
    match reporter.code.ops[place[1]]["mode"]:
        case HostCall.PRINTF:
            template = arguments.text()
            values = _Reader(read_byte, arguments.take("Q"), bad_read)
            text = _CONVERSION.sub(lambda conversion: _convert(conversion, values), template)
            sys.stderr.write(text.decode(errors="replace"))
        case HostCall.ASSERT:
            claim = arguments.text().decode(errors="replace")
            raise KernelFaultError(f"{reporter.name}: {thread} fails `assert({claim})` at {line}")
        case _:
            raise KernelFaultError(f"{reporter.name}: {thread} traps at {line}")


def _convert(conversion: re.Match[bytes], values: _Reader) -> bytes:
    """The C library does the formatting, as it does for a GPU."""
    flags, width, precision, length, letter = conversion.groups(b"")
    if letter == b"%":
        return letter
    starred = [values.take("i") for part in (width, precision) if part.endswith(b"*")]
    value: object
    if letter in b"diouxXc" and length in (b"", b"h", b"hh"):
        value = ctypes.c_int(values.take("i"))
    elif letter in b"diouxXp":
        value, length = ctypes.c_longlong(values.take("q")), b"" if letter == b"p" else b"ll"
    elif letter in b"aAeEfFgG":
        value, length = ctypes.c_double(values.take("d")), b""
    elif letter == b"s":
        value, length = values.text(), b""
    else:
        return conversion[0]
    arguments = b"%" + flags + width + precision + length + letter, *starred, value
    snprintf = ctypes.CDLL(None).snprintf
    size = max(0, snprintf(None, ctypes.c_size_t(0), *arguments))
    snprintf(text := ctypes.create_string_buffer(size + 1), ctypes.c_size_t(size + 1), *arguments)
    return text.raw[:size]

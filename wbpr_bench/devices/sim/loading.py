"""Gets a module's kernels and variables ready for the executor."""

from __future__ import annotations

import functools
import re
import struct
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wbpr_bench import _native
from wbpr_bench.devices import modules
from wbpr_bench.devices.contract import SHARED_BYTES, Memory
from wbpr_bench.devices.modules import Source
from wbpr_bench.devices.ptx import syntax
from wbpr_bench.devices.ptx.assembly import Kernel, Refusal, assemble
from wbpr_bench.devices.ptx.builder import function_address, lay_out
from wbpr_bench.devices.sim import faults, memory
from wbpr_bench.errors import DeviceError, UnsupportedError
from wbpr_bench.support.resources import PACKAGE, code_hash

# The most that the executor may use of the host's vector instructions: 0 for none, 1 for AVX2 and
# 2 for AVX-512. Only tests lower it.
VECTORS = 2
_SYMBOL = re.compile(r"(?:0[xX]([fF0]+)\()?(?:generic\()?([\w$%]+)\)?(?:\s*\+\s*(\d+))?\)?")


@dataclass(frozen=True)
class _Global:
    """A variable in global or constant memory."""

    data: bytes
    writable: bool
    # Its elements that hold part of a variable's address: their offset and size, the variable,
    # what to add to its address, and by how many bits to shift that right.
    pointers: list[tuple[int, int, str, int, int]]


@dataclass(frozen=True)
class _Assembled:
    kernels: dict[str, Kernel | Refusal]
    variables: dict[str, _Global]


class Module:
    """As on a GPU, its variables keep their values from one launch to the next."""

    def __init__(self, source: Source, assembled: _Assembled) -> None:
        self.source, self._kernels = source, assembled.kernels
        self._loaded: dict[str, Loaded] = {}
        self.variables: dict[str, Memory] = {
            name: memory.expose(np.frombuffer(variable.data, np.uint8).copy(), variable.writable)
            for name, variable in assembled.variables.items()
        }
        for name, variable in assembled.variables.items():
            for offset, size, target, addend, shift in variable.pointers:
                address = (self.variables[target].address + addend) >> shift
                self.variables[name].array[offset : offset + size] = [*struct.pack("Q", address)][
                    :size
                ]

    def kernel(self, name: str) -> Loaded:
        if name not in self._loaded:
            if (kernel := self._kernels.get(name)) is None:
                raise DeviceError(f"{self.source.path.name} has no kernel {name}")
            if isinstance(kernel, Refusal):
                where = faults.describe(kernel.location)
                raise UnsupportedError(f"sim cannot run {kernel.what}, at {where}")
            self._loaded[name] = Loaded(name, kernel, self.variables)
        return self._loaded[name]


class Loaded:
    """A kernel of a Module."""

    def __init__(self, name: str, code: Kernel, variables: dict[str, Memory]) -> None:
        self.name, self.code, self.variables = name, code, variables
        addresses = [variables[variable].address for variable in code.variables]
        self.end_of_bank = struct.pack(f"{len(addresses)}Q", *addresses) + code.numbers
        offsets, self.static_shared_bytes = lay_out(code.shared)
        self._shared_offsets = offsets
        if self.static_shared_bytes > SHARED_BYTES:
            raise UnsupportedError(
                f"{name} declares {self.static_shared_bytes:,} bytes of shared memory, "
                f"and CUDA allows {SHARED_BYTES:,}"
            )

    @cached_property
    def program(self) -> _native.SimProgram:
        code = self.code
        sizes = code.entry, code.register_slots, code.stack_bytes
        return _native.SimProgram.load(code.ops.tobytes(), code.constants, *sizes, VECTORS)

    def shared_parts(self, dynamic_bytes: int) -> list[tuple[int, int]]:
        """The offset and size of each. Part 0 is empty, and all dynamic arrays are the same."""
        variables = zip(self._shared_offsets, self.code.shared, strict=True)
        dynamic = self.static_shared_bytes, dynamic_bytes
        return [(0, 0), *((at, each.size) if each.size else dynamic for at, each in variables)]


_modules: dict[str, Module] = {}


def load(source: Source) -> Module:
    if source.fingerprint not in _modules:
        assembled = modules.cached(source, _assembler(), lambda: _assemble(source))
        _modules[source.fingerprint] = Module(source, assembled)
    return _modules[source.fingerprint]


@functools.cache
def _assembler() -> list[object]:
    """What an assembled module depends on, apart from its PTX."""
    code = code_hash(PACKAGE / "devices/ptx", PACKAGE / "devices/sim/loading.py")
    return [code, modules.SIM_ARCHITECTURE, _native.sim_handlers(), _native.sim_atomics()]


def _assemble(source: Source) -> _Assembled:
    try:
        module = syntax.parse(modules.ptx(source))
        names = [name for name, function in module.functions.items() if function.is_kernel]
        kernels = {name: assemble(module, name) for name in names}
        wanted = [
            n for code in kernels.values() if isinstance(code, Kernel) for n in code.variables
        ]
        variables: dict[str, _Global] = {}
        while wanted:
            if (name := wanted.pop()) not in variables:
                variables[name] = _initialise(module, module.variables[name])
                wanted += [target for _, _, target, _, _ in variables[name].pointers]
    except syntax.UnsupportedPtxError as error:
        raise UnsupportedError(f"sim cannot run {error}, in {source.path.name}") from None
    return _Assembled(kernels, variables)


def _initialise(module: syntax.Module, variable: syntax.Variable) -> _Global:
    data, pointers = bytearray(variable.size), []
    size = syntax.bits_of(variable.kind) // 8
    for index, text in enumerate(variable.initial):
        # In a packed struct, each byte of an address is written like 0xFF00(name).
        if (symbol := _SYMBOL.fullmatch(text)) and (symbol[1] or not text[0].isdigit()):
            shift = int(symbol[1] or "FF", 16).bit_length() - 8
            if symbol[2] in module.variables:
                pointers.append((index * size, size, symbol[2], int(symbol[3] or 0), shift))
            is_function = symbol[2] in module.functions
            value = function_address(module, symbol[2]) >> shift if is_function else 0
        else:
            value = syntax.literal(text, variable.kind) or 0
        data[index * size : (index + 1) * size] = struct.pack("Q", value)[:size]
    return _Global(bytes(data), variable.space == "global", pointers)

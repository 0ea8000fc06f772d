"""Finds NVIDIA's run-time compiler and its headers, and calls it. It needs no GPU and no driver."""

from __future__ import annotations

import ctypes
import functools
import importlib.util
import locale
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from wbpr_bench.errors import DeviceError, InputError
from wbpr_bench.support.resources import package_version

_REMEDY = "run: pip install 'cuda-toolkit[cccl,cudart,nvrtc]'"
# The wheels of the compiler, of CUDA's headers and of libcu++, and the folder that each fills.
_WHEELS = {
    "12": (
        ("nvidia-cuda-nvrtc-cu12", "nvidia/cuda_nvrtc/lib"),
        ("nvidia-cuda-runtime-cu12", "nvidia/cuda_runtime/include"),
        ("nvidia-cuda-cccl-cu12", "nvidia/cuda_cccl/include"),
    ),
    "13": (
        ("nvidia-cuda-nvrtc", "nvidia/cu13/lib"),
        ("nvidia-cuda-runtime", "nvidia/cu13/include"),
        ("nvidia-cuda-cccl", "nvidia/cu13/include/cccl"),
    ),
}
_ERROR = re.compile(r"^(.*)\((\d+)\): (?:catastrophic )?error(?: #[\w-]+)?: (.*)", re.MULTILINE)
_MOST_ERRORS = 5  # In one message.
_INSTANTIATED = re.compile(r" at line (\d+) of (.*)")


class CompileError(InputError):
    """A kernel's source is wrong."""


@dataclass(frozen=True)
class Toolkit:
    library: Path
    include_folders: tuple[Path, ...]
    version: str

    @property
    def release(self) -> tuple[int, ...]:
        """The major and minor version."""
        return tuple(map(int, self.version.split(".")[:2]))


@dataclass(frozen=True)
class Compiled:
    ptx: str
    cubin: bytes  # Empty if the architecture is a virtual one, such as compute_86.
    log: str


@functools.cache
def toolkit() -> Toolkit:
    """Prefers the wheels, and then does not load the compiler. Raises DeviceError if there is none.

    After a change from CUDA 13 to 12, pip leaves the wheels of both. `cuda-toolkit` says which.
    """
    import importlib.metadata

    wanted = (package_version("cuda-toolkit") or "").partition(".")[0]
    for major in [wanted] if wanted in _WHEELS else sorted(_WHEELS, reverse=True):
        with suppress(importlib.metadata.PackageNotFoundError):
            wheels = [(importlib.metadata.distribution(name), at) for name, at in _WHEELS[major]]
            libraries, *headers = (Path(str(wheel.locate_file(at))) for wheel, at in wheels)
            if (library := libraries / f"libnvrtc.so.{major}").exists():
                return Toolkit(library, tuple(headers), wheels[0][0].version)
    return _toolkit_of_cupy()


def _toolkit_of_cupy() -> Toolkit:
    """What CuPy would use, such as the system's CUDA or conda's, with CuPy's own libcu++."""
    try:
        pathfinder = importlib.import_module("cuda.pathfinder")  # CuPy depends on it.
        library = Path(pathfinder.load_nvidia_dynamic_lib("nvrtc").abs_path)
        headers = Path(pathfinder.find_nvidia_header_directory("cudart"))
    except (ImportError, RuntimeError, TypeError) as error:
        raise DeviceError(f"NVRTC or its headers were not found; {_REMEDY}") from error
    folders = [headers, headers / "cccl"]
    if (cupy := importlib.util.find_spec("cupy")) and cupy.origin:
        folders.append(Path(cupy.origin).parent / "_core/include/cupy/_cccl/libcudacxx")
    major, minor = ctypes.c_int(), ctypes.c_int()
    _load(library).nvrtcVersion(ctypes.byref(major), ctypes.byref(minor))
    return Toolkit(library, tuple(folders), f"{major.value}.{minor.value}")


@functools.cache
def _load(library: Path) -> ctypes.CDLL:
    try:
        # NVRTC opens this library by name, and the loader does not search a wheel's folder.
        for builtins in library.parent.glob("libnvrtc-builtins.so.*.*"):
            ctypes.CDLL(str(builtins))
        return ctypes.CDLL(str(library))
    except OSError as error:
        raise DeviceError(f"NVRTC cannot be loaded ({error}); {_REMEDY}") from error


def architectures() -> list[int]:
    """The compute capabilities for which it can compile, such as 86."""
    library, count = _load(toolkit().library), ctypes.c_int()
    library.nvrtcGetNumSupportedArchs(ctypes.byref(count))
    library.nvrtcGetSupportedArchs(found := (ctypes.c_int * count.value)())
    return list(found)


def compile_file(path: Path, options: Sequence[str], headers: Mapping[str, str]) -> Compiled:
    """`headers` has the text of some that are in no folder. Raises CompileError."""
    found = toolkit()
    library, program = _load(found.library), ctypes.c_void_p()
    options = [*options, *(f"-I{folder}" for folder in found.include_folders)]
    if found.release >= (12, 9):
        options.append("--no-cache")  # For its own cache, it would start the driver.

    def strings(texts: Sequence[str]) -> ctypes.Array[ctypes.c_char_p]:
        return (ctypes.c_char_p * len(texts))(*map(os.fsencode, texts))

    def result(what: str) -> bytes:
        getattr(library, f"nvrtcGet{what}Size")(program, ctypes.byref(size := ctypes.c_size_t()))
        getattr(library, f"nvrtcGet{what}")(
            program, data := ctypes.create_string_buffer(size.value)
        )
        return data.raw

    text = path.read_bytes().removeprefix(b"\xef\xbb\xbf")
    known = len(headers), strings(list(headers.values())), strings(list(headers))
    library.nvrtcCreateProgram(ctypes.byref(program), text, os.fsencode(path), *known)
    callers_locale = locale.setlocale(locale.LC_ALL)
    try:
        failed = library.nvrtcCompileProgram(program, len(options), strings(options))
        log = result("ProgramLog").rstrip(b"\0").decode(errors="replace")
        if failed:
            raise CompileError(_errors(path, log))
        return Compiled(result("PTX").rstrip(b"\0").decode(errors="replace"), result("CUBIN"), log)
    finally:
        library.nvrtcDestroyProgram(ctypes.byref(program))
        locale.setlocale(locale.LC_ALL, callers_locale)  # Some versions leave it as ASCII.


def _errors(path: Path, log: str) -> str:
    """An error inside another file's template also names the line of `path` that led there."""
    if not (errors := list(_ERROR.finditer(log))):
        lines = [line.strip() for line in log.splitlines() if "error" in line.lower()]
        return f"{path.name}: {'; '.join(lines[:2]) or log.strip() or 'NVRTC failed'}"
    texts: dict[tuple[str, ...], str] = {}
    for error, end in zip(errors, [*(later.start() for later in errors[1:]), None], strict=True):
        file, line, message = error.groups()
        text, details = f"{Path(file).name}:{line}: {message.strip()}", log[error.end() : end]
        callers = [number for number, name in _INSTANTIATED.findall(details) if name == str(path)]
        if callers and file != str(path):
            text += f", in a template that {path.name}:{callers[0]} uses"
        texts.setdefault(error.groups(), text)
    more = len(texts) - _MOST_ERRORS
    return "; ".join(list(texts.values())[:_MOST_ERRORS]) + f"; and {more} more" * (more > 0)

"""Compiles a file of kernels for either device, and keeps the result until its source changes."""

from __future__ import annotations

import functools
import hashlib
import logging
import os
import pickle
import re
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from wbpr_bench.devices import nvrtc
from wbpr_bench.support.files import replacing, short_hash
from wbpr_bench.support.resources import CUDA

Product = TypeVar("Product")

OPTIONS = ("--std=c++17", "--device-as-default-execution-space", "--generate-line-info")
GPU_OPTIONS: tuple[str, ...] = ()
# The architecture of the GPU that the cycle model describes.
SIM_ARCHITECTURE = "compute_86"
_HEADERS = (".cuh", ".h", ".hpp", ".inc", ".inl")
_MOST_CACHED_BYTES = 512 << 20
_INCLUDE = re.compile(rb'^[ \t]*#[ \t]*include\b[ \t]*(?:["<]([^">\n]+)[">])?', re.MULTILINE)

# NVRTC has no standard library, and needs no header for CUDA's own functions, printf or assert.
_LIBRARY_HEADERS = (
    *("algorithm", "array", "bit", "cfloat", "climits", "cmath", "cstddef", "cstdint", "cstdlib"),
    *("functional", "limits", "tuple", "type_traits", "utility"),
)
_STANDARD_HEADERS = {
    name: f"#include <cuda/std/{name}>\n"
    "namespace cuda::std {}\nnamespace std { using namespace ::cuda::std; }\n"
    for name in _LIBRARY_HEADERS
}
_STANDARD_HEADERS |= {
    f"{name[1:]}.h": f"#include <{name}>\n" for name in _LIBRARY_HEADERS if name[0] == "c"
}
_STANDARD_HEADERS |= dict.fromkeys(
    (
        *("assert.h", "cassert", "stdio.h", "cstdio", "string.h", "cstring"),
        *("cuda.h", "cuda_runtime.h", "device_launch_parameters.h"),
    ),
    "",
)


@dataclass(frozen=True)
class Source:
    """A .cu file and its macros. As with `nvcc -I LIBRARY`, a header is looked for beside the file
    that includes it, and then in `library`. A relative `file` is in `library` too."""

    file: str | Path
    macros: tuple[tuple[str, str], ...] = ()
    library: Path = CUDA

    @property
    def path(self) -> Path:
        return self.library / self.file

    @functools.cached_property
    def fingerprint(self) -> str:
        """A hash of the macros, the file and its headers, as they were when this was first read."""
        return _fingerprint(self)

    def files(self) -> dict[Path, bytes]:
        """The contents of the file and of its headers, even those that an #if leaves out.

        If a macro names a header, then every header beside the file is taken to be included.
        """
        found: dict[Path, bytes] = {}
        unread = [self.path]
        while unread:
            if (key := Path(os.path.normpath(path := unread.pop()))) in found:
                continue
            found[key] = path.read_bytes()
            for name in _includes(found[key]):
                folders = (path.parent, self.library, self.path.parent)
                places = [folder / name for folder in folders]
                if not name:
                    places = [p for p in sorted(path.parent.iterdir()) if p.suffix in _HEADERS]
                unread += filter(Path.is_file, places)
        return found

    def identity(self) -> str:
        """A hash of `files` that does not depend on where they, or the package, are."""

        def name(path: Path) -> str:
            is_ours = path.is_relative_to(self.library)
            return (
                f"{is_ours} {os.path.relpath(path, self.library if is_ours else self.path.parent)}"
            )

        return short_hash({name(path): _digest(text) for path, text in self.files().items()})


def _includes(text: bytes) -> list[str]:
    """The name in each #include, which is empty if a macro gives it."""
    return list(map(os.fsdecode, _INCLUDE.findall(text.removeprefix(b"\xef\xbb\xbf"))))


def _digest(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()


def _fingerprint(source: Source) -> str:
    files = source.files()
    if any("" in _includes(text) for text in files.values()):  # Then any file may matter.
        return os.urandom(8).hex()
    return short_hash([{str(path): _digest(text) for path, text in files.items()}, source.macros])


def compile_source(source: Source, architecture: str, *more_options: str) -> nvrtc.Compiled:
    """Compiles afresh, for an architecture such as sm_86."""
    options = [*OPTIONS, f"--gpu-architecture={architecture}", *more_options]
    options += [f"-I{source.library}", f"-I{source.path.parent}"]
    options += [f"-D{name}={value}" for name, value in source.macros]
    return nvrtc.compile_file(source.path, options, _STANDARD_HEADERS)


def ptx(source: Source) -> str:
    """The PTX that `sim` runs."""
    return _compiled(source, SIM_ARCHITECTURE).ptx


def machine_code(source: Source, capability: int) -> nvrtc.Compiled:
    return _compiled(source, f"sm_{capability}", *GPU_OPTIONS)


def _compiled(source: Source, *settings: str) -> nvrtc.Compiled:
    def make() -> nvrtc.Compiled:
        _announce_compilation()
        return compile_source(source, *settings)

    return cached(source, settings, make)


@functools.cache
def _announce_compilation() -> None:
    logging.getLogger("wbpr_bench").warning(
        "compiling kernels, which takes a few seconds for each file; they are kept for later runs"
    )


def cache_folder() -> Path:
    if chosen := os.environ.get("WBPR_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "wbpr-bench")


_in_memory: dict[str, Any] = {}


def cached(source: Source, settings: object, make: Callable[[], Product]) -> Product:
    """What `make` makes of the source. `settings` must cover all else that the result depends on.

    The cache is only an aid: a file in it that cannot be read or written is made again.
    """
    compiler = str(nvrtc.toolkit()), OPTIONS, _STANDARD_HEADERS
    key = short_hash([source.fingerprint, settings, compiler])
    if key not in _in_memory:
        _in_memory[key] = _from_disk(key, source, make)
    product: Product = _in_memory[key]
    return product


def _from_disk(key: str, source: Source, make: Callable[[], Any]) -> Any:
    try:
        path = cache_folder() / f"{key}.pickle"
    except RuntimeError:  # There is no home folder.
        return make()
    if (product := _read(path)) is not None:
        return product
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            path.parent.mkdir(0o700, parents=True, exist_ok=True)
            held.enter_context(FileLock(path.with_suffix(".lock")))
        if (product := _read(path)) is not None:  # Another process has just made it.
            return product
        product = make()
        with suppress(OSError):
            if _fingerprint(source) == source.fingerprint:  # Nobody has edited it meanwhile.
                with replacing(path, durable=False) as stream:
                    pickle.dump(product, stream)
            _prune(path.parent)
        return product


def _read(path: Path) -> Any:
    with suppress(Exception), path.open("rb") as stream:  # A damaged pickle can raise anything.
        if os.fstat(stream.fileno()).st_uid in (os.getuid(), 0):  # Unpickling can run code.
            return pickle.load(stream)
    return None


def _prune(folder: Path) -> None:
    """Deletes the oldest entries of a full cache."""
    entries = [(file.stat(), file) for file in folder.glob(f"{'[0-9a-f]' * 16}.pickle")]
    total = 0
    for status, file in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        if (total := total + status.st_size) > _MOST_CACHED_BYTES:
            file.unlink()
            file.with_suffix(".lock").unlink(missing_ok=True)


LAYOUTS = Source("layouts/layout.cu")

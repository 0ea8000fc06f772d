"""Runs kernels that are not the package's: edited copies, and tests' own."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

from wbpr_bench.devices.modules import Source
from wbpr_bench.devices.sim import Sim
from wbpr_bench.support.resources import CUDA


def edited_copy(folder, edits):
    """A copy of cuda/. `edits` lists (file, old, new), where `old` must occur once."""
    copy = shutil.copytree(CUDA, folder / "cuda")
    for name, old, new in edits:
        text = (copy / name).read_text()
        assert text.count(old) == 1, f"{old!r} is not in {name} exactly once"
        (copy / name).write_text(text.replace(old, new))
    return copy


class Edited(Sim):
    """Takes `file` from a copy of cuda/, and the other kernels from the package."""

    def __init__(self, shape=None, seed=None, stale=False, library=None, file=None):
        super().__init__(shape, seed, stale)
        self.edited = library and Source(file, library=Path(library))

    def load(self, source, kernels):
        is_edited = self.edited and source.file == self.edited.file
        super().load(replace(self.edited, macros=source.macros) if is_edited else source, kernels)


class Kernels:
    """The kernels of one file, which are declared `extern "C" __global__`."""

    def __init__(self, path, text=None):
        if text is not None:
            Path(path).write_text(text)
        self.source = Source(Path(path))

    def run(self, name, *arguments, grid=1, block=32, shared_bytes=None, patience=1, **schedule):
        """Passes an array as a pointer, and copies it back afterwards. Returns the counts."""
        device = Sim(**schedule)
        device.patience = patience
        device.load(self.source, [name])
        held = [device.upload(each) if isinstance(each, np.ndarray) else None for each in arguments]
        passed = [
            each if memory is None else np.uint64(memory.address)
            for each, memory in zip(arguments, held, strict=True)
        ]
        extents = ((*np.atleast_1d(shape).tolist(), 1, 1)[:3] for shape in (grid, block))
        counts = device.run(name, *extents, passed, shared_bytes)
        for each, memory in zip(arguments, held, strict=True):
            if memory is not None:
                each[...] = memory.array
        return counts

    def line_of(self, mark):
        """`file:line` of the line that ends with the comment `// mark`."""
        text = self.source.path.read_text()
        line = text[: text.index(f"// {mark}\n")].count("\n") + 1
        return f"{self.source.path.name}:{line}"

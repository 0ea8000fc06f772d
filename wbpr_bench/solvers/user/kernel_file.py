"""The solvers that a user's .cu file defines with the SOLVER macro of cuda/entry_points.cuh."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from wbpr_bench.devices import modules
from wbpr_bench.devices.modules import Source
from wbpr_bench.devices.nvrtc import CompileError
from wbpr_bench.errors import InputError
from wbpr_bench.solvers.kernels import macros
from wbpr_bench.solvers.kernels.host_loop import Kernel
from wbpr_bench.solvers.parameters import Value
from wbpr_bench.solvers.user.files import Files, under
from wbpr_bench.support.user_code import git_commit

# The macro leaves this variable in the PTX. It holds the number of rows that a vertex has.
_ROWS = re.compile(r"\bwbpr_rows_of_(\w+) = (\d+);")
_WRITTEN = re.compile(r"^[ \t]*SOLVER\s*\(\s*(\w+)", re.MULTILINE)


@dataclass(frozen=True, kw_only=True)
class KernelFile(Kernel):
    files: Files
    is_alone: bool = True  # Whether its file has no other solver.

    def located(self) -> Source:
        return Source(under(self.files.root(), self.file))

    def code(self) -> object:
        return [self.symbol, self.files.hashes(), super().code()]

    def as_variant(self) -> str:
        file = os.path.relpath(self.file)
        return file if self.is_alone else f"{file}:{self.symbol}"

    def compiled(self) -> Self:
        """A parameter may choose the layout, so that is known only now."""
        if not (rows := self.rows().get(self.symbol)):
            raise InputError(f"{Path(self.file).name} has no solver {self.symbol} ({self.setting})")
        return replace(self, layout="rcsr" if rows == "2" else "bcsr")

    def rows(self) -> dict[str, str]:
        return dict(_ROWS.findall(modules.ptx(self.source)))


def solvers_in(path: Path, wanted: str | None, values: Mapping[str, Value]) -> list[KernelFile]:
    """All the file's solvers, or the one that is wanted. The file may need `values` to compile.

    If it does not compile, the solvers' names are taken from its text. Each of their cases will
    then fail with the compiler's message.
    """
    files = Files.read([whole := path.resolve()])
    unnamed = KernelFile(
        *(str(whole), "", "bcsr"),
        files=files,
        summary=f"a kernel in {whole.name}",
        origin=str(whole),
        commit=git_commit(list(files.contents)),
    )
    try:
        names = list(replace(unnamed, parameters=dict(values)).rows())
    except CompileError:
        names = _WRITTEN.findall(macros.code(unnamed.located())[0]) or [wanted or whole.stem]
    if not names:
        raise InputError(
            f"{path} defines no solver; include entry_points.cuh, and end the file with a line "
            "like SOLVER(mine, Bcsr, preflow, discharge)"
        )
    if wanted and wanted not in names:
        choices = ", ".join(f"{path}:{name}" for name in names)
        raise InputError(f"{path} has no solver {wanted}; choose from {choices}")
    unnamed = replace(unnamed, is_alone=len(names) == 1)
    return [replace(unnamed, name=name, symbol=name) for name in ([wanted] if wanted else names)]

import importlib.util
import re
import shutil

import pytest
from testkit.commands import slow_except
from testkit.nvrtc import compile_cuda, nvrtc_major

from wbpr_bench.bench.selftest import latencies
from wbpr_bench.devices import cuda
from wbpr_bench.devices.arguments import ARGUMENTS, CONTROL
from wbpr_bench.devices.contract import LAYOUT_KERNELS
from wbpr_bench.solvers.registry import KERNELS
from wbpr_bench.support.resources import CUDA

FILES = sorted(str(path.relative_to(CUDA)) for path in CUDA.rglob("*.cu"))
needs_cupy = pytest.mark.skipif(
    not importlib.util.find_spec("cupy"), reason="CuPy is not installed"
)


@needs_cupy
@pytest.mark.parametrize(
    "architecture",
    [
        *(pytest.param(n, id=f"{n}_before_sm_75") for n in (60, 70)),
        *slow_except([86], [75, 86, 90, 120]),
    ],
)
@pytest.mark.parametrize("file", slow_except(["vertex_centric.cu"], FILES))
def test_every_kernel_fits_a_1024_thread_block(file, architecture):
    if architecture < 75 and nvrtc_major() > 12:
        pytest.skip("needs NVRTC 12: make cuda12")
    log = compile_cuda(cuda.source(CUDA / file), architecture)
    usage = re.findall(
        r"properties for (\w+)\n.* (\d+) bytes stack frame, (\d+) bytes spill.*\n.*Used (\d+) reg",
        log,
    )
    expected = [name for k in KERNELS.values() if k.file == file for name in k.entry_points]
    expected += [latencies.ENTRY_POINT] * (file == latencies.FILE)
    assert sorted(name for name, *_ in usage) == sorted(expected or LAYOUT_KERNELS), log
    for name, stack, spilled, registers in usage:
        tight = nvrtc_major() == 12 and architecture < 75 and name.startswith("adaptive_flow")
        assert max(int(stack), int(spilled)) <= 24 * tight, name
        assert int(registers) * 1024 <= 65536, name
    assert "warning" not in log.replace("warning: Architectures prior to", "")


@needs_cupy
def test_the_structs_match_their_dtypes():
    import cupy

    def checks(shift):
        lines = [
            cuda.source(CUDA / "arguments.cuh"),
            "#define OFFSET(T, f) __INTADDR__(&((T*)0)->f)",
        ]
        parts = {  # Of an array, and of a packed word.
            "running": ("plan", 0),
            "rest_of_plan": ("plan", 4),
            "round": ("progress", 0),
            "pending": ("progress", 4),
        }
        for struct, dtype, renamed in (("Arguments", ARGUMENTS, {}), ("Control", CONTROL, parts)):
            lines.append(f"static_assert(sizeof({struct}) == {dtype.itemsize});")
            for name, (_, offset) in dtype.fields.items():
                field, inside = renamed.get(name, (name, 0))
                lines.append(
                    f"static_assert(OFFSET({struct}, {field}) == {offset - inside + shift});"
                )
        return "\n".join(lines)

    compile_cuda(checks(0), 86)
    with pytest.raises(cupy.cuda.compiler.CompileException, match="static assertion failed"):
        compile_cuda(checks(4), 86)


def test_an_edited_header_changes_the_source_that_cupy_caches_by(tmp_path, monkeypatch):
    copy = shutil.copytree(CUDA, tmp_path / "cuda")
    monkeypatch.setattr(cuda, "CUDA", copy)
    headers = list(copy.rglob("*.cuh"))
    for header in headers:
        with header.open("a") as file:
            file.write(f"// edited {header}\n")
    sources = "".join(map(cuda.source, copy.rglob("*.cu")))
    assert headers and all(f"// edited {header}" in sources for header in headers)
    assert not re.search(r'#include ".*\.cuh"', sources)


def test_a_header_is_inlined_once_from_beside_its_includer_or_from_the_top(tmp_path, monkeypatch):
    files = {
        "top.cuh": "top",
        "near.cuh": "hidden by the nearer header",
        "sub/near.cuh": '#include "top.cuh"\nnear',
        "sub/main.cu": '#include "near.cuh"\n#include "sub/near.cuh"\n#include "../top.cuh"\nmain',
    }
    (tmp_path / "sub").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cuda, "CUDA", tmp_path)
    assert cuda.source(tmp_path / "sub/main.cu").split() == ["top", "near", "main"]

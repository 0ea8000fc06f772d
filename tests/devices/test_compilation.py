"""The machine code for real GPUs, and the structs that the host shares with the kernels."""

import re

import pytest
from testkit.commands import slow_except
from testkit.nvrtc import nvrtc_major

from wbpr_bench.bench.selftest import latencies
from wbpr_bench.devices.arguments import ARGUMENTS, CONTROL, LAYOUT_ARGUMENTS, SCRATCH
from wbpr_bench.devices.contract import LAYOUT_KERNELS
from wbpr_bench.devices.modules import Source, compile_source
from wbpr_bench.devices.nvrtc import CompileError
from wbpr_bench.solvers.registry import KERNELS
from wbpr_bench.support.resources import CUDA

FILES = sorted(str(path.relative_to(CUDA)) for path in CUDA.rglob("*.cu"))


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
    log = compile_source(Source(file), f"sm_{architecture}", "--ptxas-options=-v").log
    usage = re.findall(
        r"properties for (\w+)\n.* (\d+) bytes stack frame, (\d+) bytes spill.*\n.*Used (\d+) reg",
        log,
    )
    expected = [name for k in KERNELS.values() if k.file == file for name in k.entry_points]
    expected += [latencies.ENTRY_POINT] * (file == latencies.SOURCE.file)
    assert sorted(name for name, *_ in usage) == sorted(expected or LAYOUT_KERNELS), log
    for name, stack, spilled, registers in usage:
        may_spill = architecture == 60 and name.startswith("adaptive")
        assert max(int(stack), int(spilled)) <= (320 if may_spill else 0), name
        assert int(registers) * 1024 <= 65536, name
    assert "warning" not in log.replace("warning: Architectures prior to", "")


def test_the_structs_match_their_dtypes(tmp_path):
    def check(shift):
        lines = ['#include "layouts/layout_arguments.cuh"']
        lines.append("#define OFFSET(T, f) __INTADDR__(&((T*)0)->f)")
        parts = {  # Of an array, and of a packed word.
            "running": ("plan", 0),
            "rest_of_plan": ("plan", 4),
            "round": ("progress", 0),
            "pending": ("progress", 4),
        }
        slots = {name: ("scratch", 8 * slot) for slot, name in enumerate(SCRATCH)}
        for struct, dtype, renamed in (
            ("Arguments", ARGUMENTS, slots),
            ("LayoutArguments", LAYOUT_ARGUMENTS, slots),
            ("Control", CONTROL, parts),
        ):
            lines.append(f"static_assert(sizeof({struct}) == {dtype.itemsize});")
            for name, (_, offset) in dtype.fields.items():
                field, inside = renamed.get(name, (name, 0))
                lines.append(
                    f"static_assert(OFFSET({struct}, {field}) == {offset - inside + shift});"
                )
        (tmp_path / "checks.cu").write_text("\n".join(lines))
        compile_source(Source(tmp_path / "checks.cu"), "compute_86")

    check(0)
    with pytest.raises(CompileError, match="static assertion failed"):
        check(4)

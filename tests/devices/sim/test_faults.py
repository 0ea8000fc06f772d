import re
import signal
from pathlib import Path

import numpy as np
import pytest
from testkit.kernels import Kernels

from wbpr_bench.devices.sim import KernelFaultError, Sim
from wbpr_bench.errors import DeviceError, InputError, UnsupportedError

KERNELS = Kernels(Path(__file__).with_name("faults.cu"))


def launch(kernel, patience=0.001, **schedule):
    data = np.zeros(64, np.int32)
    KERNELS.run(kernel, data, grid=2, block=64, shared_bytes=128, patience=patience, **schedule)
    return data


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize(
    "kernel, words",
    [
        (
            "past_the_end",
            "out of bounds: thread 63 .* stores 4 bytes at offset 256 of `argument 1` .256",
        ),
        ("before_the_start", "out of bounds: .* updates 4 bytes at offset -4 of"),
        ("far_away", "out of bounds: .* loads 4 bytes at offset 8,589,934,592 of"),
        ("null_pointer", "out of bounds: .* through a null pointer"),
        ("misaligned", "misaligned: .* loads 8 bytes at offset 4 of"),
        ("past_a_variable", "out of bounds: .* of `table` .16 bytes"),
        ("into_the_next_shared_array", "out of bounds: .* of the shared `first` .64 bytes"),
        ("misaligned_shared", "misaligned: .* at offset 2 of the shared `dynamic`"),
        ("past_dynamic_shared", "out of bounds: .* of the shared `dynamic` .128 bytes"),
        ("past_a_local_array", "out of bounds: .* outside its 32 bytes of local arrays"),
        ("stack_overflow", "out of bounds: .* local arrays and stack"),
        ("inlined", f"out of bounds: .* at {KERNELS.line_of('inside')}, called from"),
        ("partial_warp", "partial-warp collective: .* for the lanes 0xffffffff"),
        ("not_in_its_mask", "bad mask: .* not in its own mask 0x0000ffff"),
        ("divergent_block", "divergent barrier: "),
        ("divergent_grid", "divergent barrier: "),
        ("block_returns_early", "deadlock: .*while thread .* of block 1 has returned"),
        ("thread_returns_early", "deadlock: .*while thread 5 of block 0 has returned"),
        ("too_few_arrive", "deadlock: "),
        ("endless_wait", "the kernel does not end, or is in a deadlock: .* thread 0 "),
        ("endless_work", "the kernel does not end"),
        ("failed_assertion", r"thread 33 .* fails `assert\(threadIdx.x \+ data\[0\] != 33\)`"),
        ("trapped", "thread .* traps"),
        ("bad_string", "out of bounds: .* gives printf a bad argument"),
    ],
)
def test_a_fault_is_reported_with_its_source_line(kernel, words, seed):
    with pytest.raises(KernelFaultError, match=f"^{kernel}: {words}") as raised:
        launch(kernel, seed=seed)
    assert re.search(rf"{KERNELS.line_of(kernel)}\b", str(raised.value))
    assert launch("harmless").tolist() == [7] * 64  # The executor is still usable.


@pytest.mark.parametrize(
    "kernel, what",
    [
        ("unknown_instruction", "the instruction add.f16x2"),
        ("unknown_function", "the function malloc"),
    ],
)
def test_what_the_executor_lacks_is_refused_by_name(kernel, what):
    with pytest.raises(UnsupportedError, match=f"cannot run {what}, at {KERNELS.line_of(kernel)}$"):
        launch(kernel)


def test_a_launch_that_does_not_suit_the_kernel_is_refused():
    with pytest.raises(DeviceError, match=r"takes parameters of \[8\] bytes, and not \[4\]"):
        KERNELS.run("harmless", np.int32(0))
    with pytest.raises(DeviceError, match="a block has up to 1024 threads"):
        KERNELS.run("harmless", np.zeros(1), block=(64, 32))
    with pytest.raises(DeviceError, match=r"faults\.cu has no kernel absent"):
        KERNELS.run("absent")


def test_a_signal_interrupts_a_launch():
    launch("harmless")
    earlier = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    try:
        with pytest.raises(KeyboardInterrupt):
            launch("endless_work", patience=1)
    finally:
        signal.signal(signal.SIGALRM, earlier)


@pytest.mark.parametrize("text", ["0", "soon", "nan"])
def test_a_bad_patience_is_refused(monkeypatch, text):
    monkeypatch.setenv("WBPR_SIM_PATIENCE", text)
    with pytest.raises(InputError, match="WBPR_SIM_PATIENCE must be a positive number"):
        Sim()

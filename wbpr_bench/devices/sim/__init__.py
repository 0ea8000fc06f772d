"""The `sim` device, which runs a kernel's PTX on the CPU, a warp at a time, and counts its work.

Start with `device`. `loading` gets a module ready to run, and `memory` gives arrays their
addresses. `faults` says what a kernel did wrong, `printing` is its printf and assert, and
`cycle_model` weighs the counts, which `profile` shares out among source lines. The executor itself
is in native/sim/.
"""

from wbpr_bench.devices.sim.device import DEFAULT_SHAPE, Sim
from wbpr_bench.errors import KernelFaultError

__all__ = ["DEFAULT_SHAPE", "KernelFaultError", "Sim"]

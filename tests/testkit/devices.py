"""Lets a test run on the GPU where there is one."""

from wbpr_bench import devices
from wbpr_bench.devices.sim import Sim
from wbpr_bench.solvers.registry import KERNELS

HAS_GPU = devices.resolve("auto") == "cuda"


def gpu_or_sim(shape, seed=None, stale=False):
    """A device with `adaptive` and the layouts. On `sim`, a seed picks a random schedule."""
    kernel = KERNELS["adaptive"]
    if HAS_GPU:
        return devices.open_device("cuda", kernel.source, kernel.entry_points, shape)
    device = Sim(shape, seed, stale)
    device.load(kernel.source, kernel.entry_points)
    return device

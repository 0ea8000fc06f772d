"""Which NVRTC the tests have."""

from wbpr_bench.devices import nvrtc


def nvrtc_major():
    return nvrtc.toolkit().release[0]

"""The program that compute-sanitizer watches. It launches every kernel of every solver.

Its argument is a launch shape, or `default`. With no argument, it only fills some memory, which
shows whether the sanitizer works on this GPU at all.
"""

import sys

from wbpr_bench.bench.selftest.solves import small_check
from wbpr_bench.devices import cuda
from wbpr_bench.devices.contract import Launch
from wbpr_bench.solvers.registry import KERNELS


def main(shapes: list[str]) -> None:
    # CuPy's pool pads and reuses its blocks, which would hide stray and uninitialised accesses.
    cuda.load_cupy().cuda.set_allocator(None)
    cuda.flush_l2()
    for shape in shapes:
        for variant in KERNELS:
            small_check(variant, "cuda", None if shape == "default" else Launch.parse(shape))
            print(f"{variant}: certified", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])

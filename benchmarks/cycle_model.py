"""`model_cycles` against the cycles that GPGPU-Sim gave: docs/method.md.

    python benchmarks/cycle_model.py CYCLES.csv

The file has a row per solve, with `graph`, `variant`, `launch`, `cycles`, `steps` and `barriers`.
It describes one version of the kernels, so a row whose counts differ from ours is refused. Run this
at the commit that added it, whose kernels are those of fa0cd5e.
"""

import csv
import os
import statistics
import sys
from pathlib import Path

from common import LIBRARY, real, table

from wbpr_bench.devices.contract import Counts, Launch
from wbpr_bench.devices.sim import Sim
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.meter import Meter
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS

LAUNCH_CYCLES = 5000  # The simulator that was cut to 8x256 charges nothing for a launch.


class CountingLaunches(Sim):
    launches = 0

    def launch(self, *arguments: object) -> Counts:
        self.launches += 1
        return super().launch(*arguments)


def compare(row: dict[str, str]) -> list[object]:
    (path,) = Path(os.environ["WBPR_TEST_GRAPHS"]).resolve().glob(f"*/*{row['graph']}*")
    options = ReadOptions(problem="matching" if path.suffix == ".mtx" else None)
    problem = LIBRARY.load(real(str(path), options=options)).problem
    device, meter = CountingLaunches(Launch.parse(row["launch"])), Meter()
    KERNELS[row["variant"]].on(device, problem, protocol("fair"), Threads())(meter)
    if any(meter.counts[name] != int(row[name]) for name in ("steps", "barriers")):
        sys.exit(f"these are not the kernels that ran {row['variant']} on {row['graph']}")
    free = device.launches * LAUNCH_CYCLES if row["launch"] == "8x256" else 0
    model, cycles = meter.counts["model_cycles"] - free, int(row["cycles"])
    return [row["graph"], row["variant"], row["launch"], cycles, model, 100 * (model / cycles - 1)]


if __name__ == "__main__":
    with Path(sys.argv[1]).open() as file:
        rows = list(map(compare, csv.DictReader(file)))
    table("Cycles", ["Graph", "Variant", "Launch", "GPGPU-Sim", "Model", "Error, %"], rows)
    errors = [abs(row[-1]) for row in rows]
    print(f"\nMean error {statistics.fmean(errors):.1f}%, worst {max(errors):.1f}%")

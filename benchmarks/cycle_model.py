"""Checks the cycle model against a cycle-level simulator. See docs/method.md.

    python benchmarks/cycle_model.py GRAPHS EARLIER_PYTHON

gpgpu_sim.csv has GPGPU-Sim's cycles for 70 solves by the kernels of one earlier commit, with the
layout and with no cost for launches. This builds those kernels against today's executor, and runs
them under EARLIER_PYTHON, which has that commit installed. GRAPHS is the folder of real graphs
that the tests use. It exits with 1 if the model is further off than the limits below.
"""

import csv
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean, mean

from common import show

COMMIT = "02e30d8"
MOST_BIAS, MOST_MEAN_ERROR = 0.10, 0.20
HERE = Path(__file__).resolve().parent
# Every other graph is a generator's, named as family:key=value.
FILES = {
    "cheriyan_20_5_3": "dimacs/cheriyan_20_5_3.max",
    "chesapeake": "mtx/chesapeake.mtx:problem=matching",
    "email-Eu-core": "snap/email-Eu-core.txt.gz:source=160:sink=62",
    "genrmf_a8_b8_c10_20": "dimacs/genrmf_a8_b8_c10_20.max",
    "marvel": "konect/out.marvel",
    "max_flow9": "dimacs/max_flow9.dat",
    "moreno_crime": "konect/moreno_crime.tar.bz2",
    "p2p-Gnutella08": "snap/p2p-Gnutella08.txt:source=5831:sink=266",
    "rlg_32x32_c20": "dimacs/rlg_32x32_c20.max",
    "unicodelang": "konect/out.unicodelang",
}
# Solves the case on each line, and prints its value and its model cycles less those for launches.
SOLVE = """
import sys
from pathlib import Path
from wbpr_bench.datasets.generators import generate
from wbpr_bench.devices.contract import Launch
from wbpr_bench.devices.sim import Sim
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.reading import read_graph
from wbpr_bench.meter import Meter
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.protocols import protocol
from wbpr_bench.solvers.registry import KERNELS

class Counting(Sim):
    launches = 0
    def launch(self, *arguments):
        self.launches += 1
        return super().launch(*arguments)

for line in sys.stdin:
    graph, variant, launch = line.split()
    name, *options = graph.split(":")
    options = dict(option.split("=") for option in options)
    if "/" in name:
        problem = read_graph(Path(sys.argv[1], name), ReadOptions(**options))
    else:
        problem = generate(name, {key: int(value) for key, value in options.items()}, 1)
    device, meter = Counting(Launch.parse(launch), library=Path(sys.argv[2])), Meter()
    value = KERNELS[variant].on(device, problem, protocol("fair"), Threads())(meter).value
    print(value, meter.counts["model_cycles"] - 5000 * device.launches)
"""


def build_earlier_kernels(folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", COMMIT, "cuda"], cwd=HERE.parent)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    for path in folder.glob("cuda/*"):
        # The model must be told which atomics have unused results. That changes no instruction.
        text = re.sub(r"(?m)(^\s*|\) )atomic_add\(", r"\1accumulate(", path.read_text())
        path.write_text(text.replace("load_shared", "load_coherent"))
    native, library = HERE.parent / "native", folder / "kernels.so"
    flags = ["-std=c++20", "-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-DWBPR_SIM"]
    sources = [native / "sim/executor.cpp", *folder.glob("cuda/*.cu")]
    subprocess.check_call(["g++", *flags, f"-I{native}", "-xc++", *sources, "-o", library])
    return library


def main(graphs: str, earlier: str) -> bool:
    with (HERE / "gpgpu_sim.csv").open() as file:
        cases = list(csv.DictReader(file))
    lines = "".join(
        f"{FILES.get(case['graph'], case['graph'])} {case['variant']} {case['launch']}\n"
        for case in cases
    )
    with tempfile.TemporaryDirectory() as folder:
        command = [earlier, "-P", "-c", SOLVE, graphs, build_earlier_kernels(Path(folder))]
        answers = subprocess.check_output(command, input=lines, text=True).splitlines()

    groups: dict[str, list[float]] = {"adaptive": [], "The paper's four": []}
    for case, (value, cycles) in zip(cases, map(str.split, answers), strict=True):
        assert value == case["value"], case
        ratio = int(case["cycles"]) / int(cycles)
        groups.setdefault(case["variant"], []).append(ratio)
        if case["variant"] != "adaptive":
            groups["The paper's four"].append(ratio)
    bias = {name: geometric_mean(ratios) for name, ratios in groups.items()}
    error = {name: mean(abs(1 / ratio - 1) for ratio in ratios) for name, ratios in groups.items()}
    show(
        "The simulator's cycles over the model's",
        ["Kernels", "Geometric mean", "Lowest", "Highest", "The model's mean error, %"],
        (
            [name, bias[name], min(ratios), max(ratios), 100 * error[name]]
            for name, ratios in groups.items()
        ),
    )
    return all(
        abs(bias[name] - 1) <= MOST_BIAS and error[name] <= MOST_MEAN_ERROR
        for name in ("adaptive", "The paper's four")
    )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    sys.exit(not main(*sys.argv[1:]))

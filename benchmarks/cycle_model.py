"""Fits the cycle model to a cycle-level simulator, and checks it. See docs/method.md.

    python benchmarks/cycle_model.py GRAPHS

gpgpu_sim.csv has the simulator's cycles for solves by the kernels of one commit, with no cost for
launches. This runs those kernels on `sim`. It fits the model's weights to every other graph, and
reports on the rest. GRAPHS is the folder of real graphs that the tests use. It exits with 1 if the
weights that the package has are further off than the limit below.
"""

import csv
import functools
import importlib.util
import runpy
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean, mean

import numpy as np
from common import show
from scipy.optimize import least_squares

from wbpr_bench.datasets.catalogue import built_in_suite
from wbpr_bench.datasets.generators import generate
from wbpr_bench.devices.contract import Launch
from wbpr_bench.devices.modules import ptx
from wbpr_bench.devices.ptx.syntax import kernel_parameters
from wbpr_bench.devices.sim import Sim, cycle_model
from wbpr_bench.formats.options import ReadOptions
from wbpr_bench.formats.reading import read_graph
from wbpr_bench.solvers.contract import Threads
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.protocols import protocol

COMMIT = "f375cb1"
ARGUMENTS = "wbpr_bench/devices/arguments.py"  # That commit's kernels take another struct.
# The last commit whose host code could drive those kernels, and the modules that are taken from it.
HOST_COMMIT = "5556743"
HOST = [
    "devices.arguments",
    *(f"solvers.kernels.{name}" for name in ("workspace", "layouts", "host_loop", "adaptive")),
    "solvers.registry",
]
MOST_BIAS = 0.15
HERE = Path(__file__).resolve().parent
# Any other graph is in the suite `held-out`, or is a generator's, named as family:key=value.
FILES = {
    "cheriyan_20_5_3": "dimacs/cheriyan_20_5_3.max",
    "chesapeake": "mtx/chesapeake.mtx:problem=matching",
    "dbpedia-location": "konect/out.dbpedia-location.gz",
    "email-Eu-core": "snap/email-Eu-core.txt.gz:source=160:sink=62",
    "genrmf_a8_b8_c10_20": "dimacs/genrmf_a8_b8_c10_20.max",
    "marvel": "konect/out.marvel",
    "max_flow9": "dimacs/max_flow9.dat",
    "moreno_crime": "konect/moreno_crime.tar.bz2",
    "opsahl-ucforum": "konect/out.opsahl-ucforum",
    "p2p-Gnutella08": "snap/p2p-Gnutella08.txt:source=5831:sink=266",
    "rlg_32x32_c20": "dimacs/rlg_32x32_c20.max",
    "soc-Epinions1": "snap/soc-Epinions1.txt.gz:source=645:sink=18",
    "unicodelang": "konect/out.unicodelang",
    "web-NotreDame": "snap/web-NotreDame.txt.gz:source=7137:sink=12129",
    "Wiki-Vote": "snap/Wiki-Vote.txt:source=2565:sink=4037",
}


@dataclass(frozen=True)
class Part:
    """The layout of one solve, or the rest of it."""

    graph: str
    kernels: str
    is_large: bool  # Whether its launch is 46x1024.
    simulated: int
    intervals: np.ndarray

    def ratio(self, weights: cycle_model.Weights) -> float:
        return cycle_model.cycles(self.intervals, weights) / self.simulated


class Earlier(Sim):
    """Takes its kernels from another copy of cuda/, and keeps the intervals of its launches."""

    def __init__(self, shape: Launch, library: Path) -> None:
        super().__init__(shape)
        self.library, self.layout, self.rest = library, [], []
        self.struct = runpy.run_path(str(library.parent / ARGUMENTS))["ARGUMENTS"]

    def load(self, source, kernels):
        earlier = replace(source, library=self.library)
        super().load(earlier, list(kernel_parameters(ptx(earlier))))

    def launch(self, kernel, arguments):
        repacked = np.zeros(1, self.struct)
        for name in set(arguments.dtype.names).intersection(self.struct.names):
            repacked[name] = arguments[name]
        counts = super().launch(kernel, repacked)
        (self.layout if kernel.startswith("layout_") else self.rest).append(counts.intervals)
        return counts


def extract(commit: str, folder: Path, *paths: str) -> None:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", commit, *paths], cwd=HERE.parent)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)


def import_earlier_host(package: Path) -> None:
    """Puts the modules of HOST from this copy of the package in the place of today's."""
    for name in HOST:
        path = package.joinpath(*name.split(".")).with_suffix(".py")
        spec = importlib.util.spec_from_file_location(f"wbpr_bench.{name}", path)
        sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        parent, _, child = spec.name.rpartition(".")
        setattr(importlib.import_module(parent), child, module)


@functools.cache
def load_problem(folder: Path, graph: str):
    name, *words = FILES.get(graph, graph).split(":")
    options = dict(word.split("=") for word in words)
    if "/" in name:
        return read_graph(folder / name, ReadOptions(**options))
    if listed := [each for each in built_in_suite("held-out") if each.name == name]:
        return generate(listed[0].family, listed[0].parameters, listed[0].seed)
    return generate(name, {key: int(value) for key, value in options.items()}, 1)


def solve(case: dict[str, str], graphs: Path, library: Path) -> list[Part]:
    device, problem = (
        Earlier(Launch.parse(case["launch"]), library),
        load_problem(graphs, case["graph"]),
    )
    kernel = sys.modules["wbpr_bench.solvers.registry"].KERNELS[case["variant"]]
    solution = kernel.on(device, problem, protocol("fair"), Threads())(Meter())
    assert solution.value == int(case["value"]), case
    kernels = "adaptive" if case["variant"] == "adaptive" else "The paper's four"
    is_large, layout = case["launch"] == "46x1024", int(case["layout_cycles"])
    return [
        Part(
            case["graph"], kernels, is_large, int(case["cycles"]) - layout, np.vstack(device.rest)
        ),
        Part(case["graph"], "The layout", is_large, layout, np.vstack(device.layout)),
    ]


def fit(parts: list[Part]) -> cycle_model.Weights:
    """A solve may take more or fewer rounds than it did on the simulator, so the loss is robust."""

    def errors(logarithms: np.ndarray) -> np.ndarray:
        return np.log([part.ratio(cycle_model.Weights(*np.exp(logarithms))) for part in parts])

    found = least_squares(errors, np.log(cycle_model.WEIGHTS), loss="soft_l1", f_scale=0.1)
    return cycle_model.Weights(*(float(f"{weight:.3g}") for weight in np.exp(found.x)))


def report(title: str, parts: list[Part], weights: cycle_model.Weights) -> float:
    """Returns the largest bias of any group."""
    groups: dict[tuple[str, str], list[float]] = {}
    for part in sorted(parts, key=lambda part: (part.kernels, part.is_large)):
        key = part.kernels, "46x1024" if part.is_large else "Smaller"
        groups.setdefault(key, []).append(part.ratio(weights))
    show(
        f"{title}: the model's cycles over the simulator's",
        ["Kernels", "Launch", "Solves", "Geometric mean", "Lowest", "Highest", "Mean error, %"],
        (
            [*key, len(r), geometric_mean(r), min(r), max(r), 100 * mean(abs(x - 1) for x in r)]
            for key, r in groups.items()
        ),
    )
    return max(abs(geometric_mean(ratios) - 1) for ratios in groups.values())


def main(graphs: str) -> bool:
    with (HERE / "gpgpu_sim.csv").open() as file:
        cases = list(csv.DictReader(file))
    with tempfile.TemporaryDirectory() as folder:
        kernels, host = Path(folder, "kernels"), Path(folder, "host")
        extract(COMMIT, kernels, "cuda", ARGUMENTS)
        extract(HOST_COMMIT, host, "wbpr_bench")
        import_earlier_host(host / "wbpr_bench")
        parts = [part for case in cases for part in solve(case, Path(graphs), kernels / "cuda")]
    fitted = sorted({part.graph for part in parts})[::2]
    seen = [part for part in parts if part.graph in fitted]
    unseen = [part for part in parts if part.graph not in fitted]
    print(f"the best fit is {fit(seen)}\nthe package has {cycle_model.WEIGHTS}\n")
    report("The graphs that were fitted", seen, cycle_model.WEIGHTS)
    return report("The other graphs", unseen, cycle_model.WEIGHTS) <= MOST_BIAS


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(not main(*sys.argv[1:]))

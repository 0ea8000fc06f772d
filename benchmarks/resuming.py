"""What `adaptive` saves by going on from the last flow after an edit. See docs/adaptive.md.

    python benchmarks/resuming.py

It counts model cycles on `sim`, for the generated flows of two suites. Each of three edits gives 1%
of the arcs from half to one and a half times their first capacity.
"""

from dataclasses import replace
from statistics import geometric_mean

import numpy as np
from common import show

from wbpr_bench.datasets.catalogue import built_in_suite
from wbpr_bench.datasets.generators import generate
from wbpr_bench.devices.contract import Launch
from wbpr_bench.network import Network
from wbpr_bench.solvers.contract import Settings
from wbpr_bench.solvers.meter import Meter
from wbpr_bench.solvers.registry import KERNELS

SETTINGS = Settings("sim", launch=Launch(46, 1024))


def resumed_over_fresh(network: Network) -> float:
    solver, rng = KERNELS["adaptive"], np.random.default_rng(0)
    kept, query = (
        solver.keep_flow(network, SETTINGS),
        ([network.source], [network.sink], SETTINGS.threads),
    )
    kept.solve(*query)
    capacities, ratios = network.capacities.copy(), []
    for _ in range(3):
        arcs = rng.choice(len(capacities), len(capacities) // 100, replace=False)
        scaled = network.capacities[arcs] * rng.uniform(0.5, 1.5, len(arcs))
        capacities[arcs] = scaled + rng.random(len(arcs))  # This rounds at random.
        kept.set_capacities(arcs, capacities[arcs])
        fresh = solver.prepare(replace(network, capacities=capacities), SETTINGS)(meter := Meter())
        assert kept.solve(*query) == fresh.value
        ratios.append(kept.meter.counts["model_cycles"] / meter.counts["model_cycles"])
    return geometric_mean(ratios)


def main() -> None:
    for suite in ("held-out", "symmetric"):
        graphs = [graph for graph in built_in_suite(suite) if graph.family]
        problems = {g.name: generate(g.family, g.parameters, g.seed) for g in graphs}
        found = {
            name: resumed_over_fresh(p) for name, p in problems.items() if isinstance(p, Network)
        }
        rows = [*found.items(), ("Geometric mean", geometric_mean(found.values()))]
        show(suite, ["Graph", "Cycles of a query over those of a fresh solve"], rows)


if __name__ == "__main__":
    main()

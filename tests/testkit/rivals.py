"""Stand-ins for other people's programs. Each reads the real format and prints the real lines.

They share no code with the package, and refuse any file that the real program would misread.
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching, maximum_flow


def install(folder, name):
    """Writes an executable that stands in for the known program of this name."""
    path = Path(folder, name)
    path.write_text(f'#!/bin/sh\nexec "{sys.executable}" -P "{__file__}" {name} "$@"\n')
    path.chmod(0o755)
    return path


def read_egr(path):
    """Returns the graph as a matrix, and whether the file has weights."""
    words = np.fromfile(path, "<i4")
    vertices, arcs = words[:2]
    offsets, heads, weights = np.split(words[2:], [vertices + 1, vertices + 1 + arcs])
    assert (offsets[0], offsets[-1], len(heads)) == (0, arcs, arcs) and len(weights) in (0, arcs)
    data = weights if len(weights) else np.ones(arcs, np.int32)
    graph = csr_array((data, heads, offsets), shape=(vertices, vertices))
    assert graph.has_canonical_format
    return graph, len(weights) == arcs


def ecl_maxflow(file, source, sink, runs):
    graph, has_weights = read_egr(file)
    assert has_weights and int(runs) > 0
    value = maximum_flow(graph, int(source), int(sink)).flow_value
    print("runtime: 0.009000s\nmedian runtime: 0.001500s")
    print(f"Maximum flow from nodes {source} to {sink}: {value}")


def ecl_mm(file):
    graph, has_weights = read_egr(file)
    half = graph.shape[0] // 2
    assert (
        not has_weights and not (graph != graph.T).nnz and 2 * graph[:half, half:].nnz == graph.nnz
    )
    size = (maximum_bipartite_matching(graph[:half, half:]) >= 0).sum()
    print(f"sizeof_initialMatching: 1 edges\nsizeof_finalMatching: {size} edges")
    first, second = np.diff(graph.indptr).reshape(2, half).astype(bool).sum(axis=1)
    print(f"totalRunTime: {0.0025 if first >= second else 0.0125} s")  # The sides' order matters.


def solve_dimacs(text):
    """Returns the value, and whether there are parallel arcs."""
    lines = [line.split() for line in text.splitlines()]
    ends = {line[2]: int(line[1]) - 1 for line in lines if line[0] == "n"}
    tails, heads, capacities = np.array([line[1:] for line in lines if line[0] == "a"], np.int32).T
    graph = csr_array((capacities, (tails - 1, heads - 1)), shape=[int(lines[0][2])] * 2)
    return maximum_flow(graph, ends["s"], ends["t"]).flow_value, graph.nnz < len(tails)


def wbpr(*options):
    assert options[:3] == ("-v", "2", "-f") and options[4:] in (("-a", "0"), ("-a", "1"))
    value, has_parallel_arcs = solve_dimacs(Path(options[3]).read_text())
    assert not has_parallel_arcs
    print(f"Total kernel time: {3.5 + int(options[5])} ms")
    print(f"The maximum flow value as calculated by the parallel implementation is {value}, 99")


def hipr():
    print(f"c flow:  {solve_dimacs(sys.stdin.read())[0]:12.1f}")
    print("c time:        0.50\nc cut tm:      0.25")


def pseudoflow():
    print("c Time to min cut     : 0.125\nc Time to max flow    : 0.500")
    print(f"s Max Flow            : {solve_dimacs(sys.stdin.read())[0]}")


if __name__ == "__main__":
    name, on_host = sys.argv[1], {"hipr": hipr, "pseudoflow": pseudoflow}
    # Without this setting, loading a GPU program's kernels would count in its time.
    assert name in on_host or os.environ["CUDA_MODULE_LOADING"] == "EAGER"
    (on_host | {"ecl-maxflow": ecl_maxflow, "ecl-mm": ecl_mm}).get(name, wbpr)(*sys.argv[2:])

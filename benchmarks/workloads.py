"""`cpu` against specialist codes, by way of an earlier version that was timed beside them.

    python benchmarks/workloads.py FOLDER TABLE EARLIER_PYTHON

FOLDER has .npz problems. TABLE is a .tsv file with each one's `value` and the times of the best
code (`best_ms`) and of the earlier version (`two_threads_ms`). The two versions take turns, each in
a process of its own, through the public functions. See docs/cpu.md.
"""

import csv
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import geometric_mean, median

from common import show, use_workers_allocator

REPEATS = 5
# Solves the file that each line names, and answers with the value and the milliseconds.
SERVER = """
import sys, time, numpy, wbpr_bench
loaded = None
for line in sys.stdin:
    threads, path = line.rstrip("\\n").split(" ", 1)
    if path != loaded:
        loaded, given = path, {k: v if v.ndim else int(v) for k, v in numpy.load(path).items()}
    solve = wbpr_bench.max_matching if "left" in given else wbpr_bench.max_flow
    start = time.perf_counter()
    result = solve(**given, threads=int(threads))
    elapsed = time.perf_counter() - start
    result = result.size if "left" in given else result.value
    print(result, elapsed * 1000, flush=True)
"""


def race(files: Mapping[str, Path], earlier: str) -> Iterator[tuple[str, int, float, float, float]]:
    """Each file's name and value, the earlier version's ms, and ours on 1 and on 2 threads."""

    def start(python: str) -> subprocess.Popen[str]:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        return subprocess.Popen([python, "-P", "-c", SERVER], text=True, **pipes)

    def solve(server: subprocess.Popen[str], threads: int, path: Path) -> list[str]:
        print(threads, path, file=server.stdin, flush=True)
        return server.stdout.readline().split()

    with start(earlier) as old, start(sys.executable) as new:
        for name, path in files.items():
            turns = [(old, 2), (new, 1), (new, 2)] * (1 + REPEATS)
            values, times = zip(*(solve(*turn, path) for turn in turns), strict=True)
            assert len(set(values)) == 1, name
            yield name, int(values[0]), *(median(map(float, times[i::3])) for i in (3, 4, 5))


def main(folder: Path, table: Path, earlier: str) -> None:
    with table.open() as file:
        known = {row["name"]: row for row in csv.DictReader(file, delimiter="\t")}
    rows = []
    for name, value, old, one, two in race({n: folder / f"{n}.npz" for n in known}, earlier):
        row = known[name]
        assert value == int(row["value"]), name
        best = old * float(row["best_ms"]) / float(row["two_threads_ms"])
        rows.append([name, row["best_code"], old, one, two, best / one, best / two])
    leads = list(zip(*rows, strict=True))[-2:]
    for title, summary in (("Geometric mean", geometric_mean), ("Worst", min)):
        rows.append([title, *[None] * 4, *map(summary, leads)])
    times = ("Earlier", "1 thread", "2 threads")
    show("Workloads, in ms", ["Problem", "Best code", *times, "Lead on 1", "Lead on 2"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    use_workers_allocator()
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3])

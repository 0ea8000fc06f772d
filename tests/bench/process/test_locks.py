import os
import subprocess
import sys

import pytest

# Takes a case's locks, or says that it would have to wait. It keeps them until its input ends.
TAKE = """
import sys, types
from wbpr_bench.bench.process.locks import AbandonedError, HostLocks
device, locks = sys.argv[1], HostLocks(wanted=lambda: False)
solver = types.SimpleNamespace(on_device=device in ("cuda", "sim"))
on_gpu = device in ("cuda", "program")
case = types.SimpleNamespace(solver=solver, gpu=on_gpu, uses_gpu=on_gpu)
try:
    with locks.shared() if device == "loading" else locks.for_case(case):
        print("runs", flush=True)
        sys.stdin.read()
except AbandonedError:
    print("waits")
"""


@pytest.mark.parametrize(
    "first, second, outcome",
    [
        (("cuda", "a", "0"), ("cuda", "b", "0"), "runs"),  # Two Slurm tasks.
        (("cuda", "\0a", "0"), ("cuda", "\0b", "0"), "runs"),
        (("cuda", "a", "0"), ("cuda", "a", "1"), "waits"),
        (("cuda", "a", "0"), ("host", "b", "1"), "waits"),
        (("host", "a", "0"), ("cuda", "b", "1"), "waits"),
        (("host", "a", "0"), ("loading", "a", "0"), "waits"),
        (("program", "a", "0"), ("cuda", "a", "0"), "waits"),
        (("sim", "a", "0"), ("sim", "a", "0"), "runs"),
    ],
    ids=str,
)
def test_who_waits_for_whom(background, on_mock, first, second, outcome):
    def take(device, uuid, index):
        env = os.environ | on_mock(uuid=uuid) | {"CUDA_VISIBLE_DEVICES": index}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        taker = background(device, program=[sys.executable, "-P", "-c", TAKE], env=env, **pipes)
        return taker.stdout.readline().strip()

    assert [take(*first), take(*second)] == ["runs", outcome]

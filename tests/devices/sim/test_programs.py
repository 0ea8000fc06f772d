"""Calls, local arrays, variables, locks and printf, against closed forms."""

from pathlib import Path

import numpy as np
import pytest
from testkit.kernels import Kernels

KERNELS = Kernels(Path(__file__).with_name("programs.cu"))


def run(kernel, block=64, **schedule):
    data = np.zeros(64, np.int64)
    KERNELS.run(kernel, data, block=block, **schedule)
    return data.tolist()


def collatz(n):
    return 0 if n == 1 else 1 + collatz(3 * n + 1 if n % 2 else n // 2)


EXPECTED = {
    "recursion": lambda t: round(((1 + 5**0.5) / 2) ** (t % 12) / 5**0.5),
    "mutual_recursion": lambda t: collatz(t + 1),
    "structs_by_value": lambda t: (t - 1) - 2 * t + 1000 * (1 + t) + 2 if t % 2 else -1 - 2 + 3000,
    "indirect_calls": lambda t: (3 if t % 2 else -1) * (t * t if t % 3 else 2 * t),
    "barriers_in_a_function": lambda t: 64 * 64 + sum(range(64)),
    "local_arrays": lambda t: int(str(t * 977 + 1)[::-1]),
    "jumps_into_a_loop": lambda t: 100 * t + sum(range(t + 1 - t % 2)),
    "spin_lock": lambda t: t or 64,
    "returned_threads_are_not_awaited": lambda t: 37 if t < 32 else 13 if t < 40 else 0,
    "variables": lambda t: [2, 3, 5, -7][t % 4] * 4 + ord("bd"[t % 2]),
}


@pytest.mark.parametrize("kernel", EXPECTED)
def test_a_kernel_gives_its_known_answer_under_any_schedule(kernel):
    for seed in (None, 1, 2, 3):
        assert run(kernel, seed=seed, stale=True) == [*map(EXPECTED[kernel], range(64))]


def test_a_variable_keeps_its_value_between_launches():
    assert [run("counts_launches", block=1)[0] for _ in range(2)] == [11, 12]


def test_printf_formats_as_c_does_and_keeps_out_of_standard_output(capsys):
    run("prints", block=2)
    rest = "|    7|ff  |-1099511627776|z|cd|0.12|1.000000e+10|  4|-2|100%\n"
    assert capsys.readouterr() == ("", f"-1{rest}-2{rest}")

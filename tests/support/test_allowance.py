import os

import pytest

from wbpr_bench.solvers.contract import Threads
from wbpr_bench.support import allowance

V1 = "5:memory:/job/step\n4:cpu,cpuacct:/job/step\n3:cpuset:/other\n"
V2 = "0::/job/step\n"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Makes a machine of 64 cores and 8 GiB, with these files below /sys/fs/cgroup."""
    monkeypatch.setattr(allowance, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))

    def make(groups, files):
        texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        texts["proc/meminfo"] = f"MemFree: 5 kB\nMemAvailable:    {8 << 20} kB\n"
        for name, text in (texts | {"proc/self/cgroup": groups}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return make


def version_1(folder, quota):
    folder = f"cpu,cpuacct/{folder}"
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    "groups, files, cores",
    [
        (V2, {}, 64),
        (V2, {"job/step/cpu.max": "max 100000\n"}, 64),
        (V2, {"job/step/cpu.max": "450000 100000\n"}, 4),
        (V2, {"job/step/cpu.max": "50000 100000\n"}, 1),
        (V2, {"job/step/cpu.max": "9900000 100000\n"}, 64),
        (V2, {"job/step/cpu.max": "800000 100000\n", "job/cpu.max": "300000 100000\n"}, 3),
        (V2, {"cpu.max": "200000 100000\n"}, 2),  # A container sees its own group as the root.
        (V1, version_1("job/step", -1), 64),
        (V1, version_1("job/step", -1) | version_1("job", 600000), 6),
        (V1, version_1("other", 100000), 64),
    ],
)
def test_the_default_threads_respect_a_quota(machine, groups, files, cores):
    machine(groups, files)
    assert Threads().count == cores


@pytest.mark.parametrize(
    "groups, files, spare",
    [
        (V2, {"job/step/memory.max": "max\n"}, 8 << 30),
        (V2, {"job/memory.max": "9000\n", "job/memory.stat": "anon 500\nfile 8000\n"}, 8500),
        (V2, {"memory.max": "400\n", "memory.stat": "anon 500\n"}, 0),
        (
            V1,
            {
                "memory/job/memory.limit_in_bytes": "7000\n",
                "memory/job/memory.stat": "rss 1\ntotal_cache 900\ntotal_rss 2000\n",
            },
            5000,
        ),
    ],
)
def test_spare_memory_is_the_least_that_any_limit_leaves(machine, groups, files, spare):
    machine(groups, files)
    assert allowance.spare_bytes() == spare


def test_a_machine_with_no_such_files_has_no_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(allowance, "_ROOT", tmp_path)
    assert allowance.usable_cores() == len(os.sched_getaffinity(0))
    assert allowance.spare_bytes() > 2**60

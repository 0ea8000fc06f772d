"""Compiling a file, and the cache of what was compiled."""

import sys

import numpy as np
import pytest
from testkit.commands import spawn
from testkit.kernels import Kernels

from wbpr_bench.devices import modules, nvrtc
from wbpr_bench.devices.modules import Source

KERNEL = 'extern "C" __global__ void put(int* out) { *out = VALUE; }\n'


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """Starts with empty caches, and lists the files that NVRTC is given."""
    found, compile_file = [], nvrtc.compile_file
    monkeypatch.setenv("WBPR_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(modules, "_in_memory", {})
    monkeypatch.setattr(nvrtc, "compile_file", lambda *a: found.append(a[0]) or compile_file(*a))
    return found


def value_put(source):
    kernels, out = Kernels(source.path), np.zeros(1, np.int32)
    kernels.source = source
    kernels.run("put", out)
    return out[0]


def test_an_edit_to_any_header_or_macro_takes_effect(tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "k.cu").write_text(f"#include <deep/a.h>\n{KERNEL}")
    (tmp_path / "deep/a.h").write_text('  #  include "b.h"\n')
    for number in (1, 2):
        (tmp_path / "deep/b.h").write_text(f"#define VALUE ({number} * FACTOR)\n")
        for factor in (10, 7):
            source = Source(tmp_path / "k.cu", (("FACTOR", str(factor)),))
            assert value_put(source) == number * factor


def test_a_header_that_a_macro_names_is_never_cached(tmp_path):
    (tmp_path / "k.cu").write_text(f'#define HEADER "a.h"\n#include HEADER\n{KERNEL}')
    for number in (1, 2):
        (tmp_path / "a.h").write_text(f"#define VALUE {number}\n")
        assert value_put(Source(tmp_path / "k.cu")) == number


def test_a_file_is_compiled_once_unless_its_cache_is_damaged(tmp_path, compilations):
    (tmp_path / "k.cu").write_text(KERNEL.replace("VALUE", "3"))

    def in_a_new_process():
        modules._in_memory.clear()
        return modules.ptx(Source(tmp_path / "k.cu"))

    assert in_a_new_process() == in_a_new_process() and len(compilations) == 1
    (entry,) = tmp_path.glob("cache/*.pickle")
    entry.write_bytes(entry.read_bytes()[:50])
    assert ".entry put" in in_a_new_process() and len(compilations) == 2


def test_a_cache_that_cannot_be_written_is_no_obstacle(tmp_path, compilations):
    (tmp_path / "cache").write_text("a file is in the way")
    (tmp_path / "k.cu").write_text(KERNEL.replace("VALUE", "4"))
    assert value_put(Source(tmp_path / "k.cu")) == 4


def test_a_full_cache_drops_its_oldest_entries(tmp_path, compilations, monkeypatch):
    (tmp_path / "k.cu").write_text(KERNEL)
    modules.ptx(Source(tmp_path / "k.cu", (("VALUE", "1"),)))
    (first,) = tmp_path.glob("cache/*.pickle")
    monkeypatch.setattr(modules, "_MOST_CACHED_BYTES", first.stat().st_size + 10)
    modules.ptx(Source(tmp_path / "k.cu", (("VALUE", "2"),)))
    assert not first.exists() and len(list(tmp_path.glob("cache/*.pickle"))) == 1


def test_any_folder_name_is_safe_and_errors_name_their_line(tmp_path):
    (folder := tmp_path / "größe $x").mkdir()
    (folder / "my kernel.cu").write_text(f"\ufeff\n{KERNEL}")
    assert value_put(Source(folder / "my kernel.cu", (("VALUE", "5"),))) == 5
    with pytest.raises(nvrtc.CompileError, match=r'^my kernel.cu:2: identifier "VALUE" is undef'):
        modules.ptx(Source(folder / "my kernel.cu"))


@pytest.mark.slow
def test_the_usual_standard_headers_can_be_included(tmp_path):
    if nvrtc.toolkit().release < (13, 0):
        pytest.skip("an older libcu++ lacks some of them")
    lines = "".join(f"#include <{name}>\n" for name in modules._STANDARD_HEADERS)
    value = "std::numeric_limits<std::int8_t>::max() + (INT_MAX - INT32_MAX) + sizeof(uint64_t)"
    (tmp_path / "k.cu").write_text(lines + KERNEL.replace("VALUE", value))
    assert value_put(Source(tmp_path / "k.cu")) == 127 + 8


def test_the_package_and_cpu_do_not_load_nvrtc(tmp_path):
    code = """if True:
        import wbpr_bench, wbpr_bench.cli.solve
        assert wbpr_bench.max_flow([0], [1], [2], 0, 1).value == 2
        print("nvrtc" in open("/proc/self/maps").read())
        wbpr_bench.devices.nvrtc.architectures()
        print("nvrtc" in open("/proc/self/maps").read())"""
    ended = spawn(tmp_path, code, program=[sys.executable, "-P", "-c"]).ok()
    assert ended.out.split() == ["False", "True"]

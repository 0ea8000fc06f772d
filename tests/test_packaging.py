"""What the package asks of a machine. `make versions` runs the tests at both ends of that."""

import importlib.metadata
import re
import shutil
import subprocess
import sys
import tomllib
import venv
import zipfile

import pytest
from packaging.requirements import Requirement
from testkit.commands import CASES, ROOT, spawn

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = {r.name: r.specifier for r in map(Requirement, PROJECT["dependencies"])}


def test_every_library_imported_at_the_top_of_a_module_has_a_lower_bound():
    imported = {
        name
        for path in (ROOT / "wbpr_bench").rglob("*.py")
        for name in re.findall(r"^(?:import|from) (\w+)", path.read_text(), re.M)
    }
    optional = {"wbpr_bench", "networkx"}  # compat.networkx is for those who have it.
    assert imported - sys.stdlib_module_names - optional <= set(REQUIRED)
    assert all(any(bound.operator == ">=" for bound in bounds) for bounds in REQUIRED.values())


def test_colabs_libraries_need_no_upgrade():
    colab = {"numpy": "2.1.3", "pandas": "2.2.3", "scipy": "1.16.3", "matplotlib": "3.10.0"}
    assert all(version in REQUIRED[name] for name, version in colab.items())


def test_make_falls_back_on_virtualenv_where_there_is_no_venv(tmp_path):
    python = tmp_path / "python"
    python.write_text(
        '#!/bin/sh\necho "$2" >> "$0.log"\n'
        '[ "$2" != virtualenv ] || { mkdir -p "$4/bin"; ln -s /bin/true "$4/bin/pip"; }\n'
        '[ "$2" != venv ]\n'
    )
    python.chmod(0o755)
    command = ["make", f"{tmp_path}/env/bin/pip", f"VENV={tmp_path}/env", f"PYTHON={python}"]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    assert (tmp_path / "python.log").read_text().split()[-3:] == ["venv", "pip", "virtualenv"]


def test_a_step_of_make_that_failed_is_taken_again(tmp_path):
    """This pip fails the first time that it is asked for the build tools, and for the package."""
    pip, cache = tmp_path / "bin/pip", tmp_path / "build/CMakeCache.txt"
    for path in (pip, cache):
        path.parent.mkdir()
        path.touch(0o755)
    pip.write_text(
        '#!/bin/sh\nstep=$(echo $3 | tr -d -)\necho $step >> "$0.log"\n'
        '[ $1 != install ] || [ $(grep -c $step "$0.log") -gt 1 ]\n'
    )
    command = ["make", f"{tmp_path}/built", f"VENV={tmp_path}", "GPU_EXTRA="]
    ends = [subprocess.run(command, cwd=ROOT, capture_output=True).returncode for _ in range(3)]
    steps = (tmp_path / "bin/pip.log").read_text().split()
    assert ends == [2, 2, 0] and steps == 2 * ["scikitbuildcore"] + 2 * ["nobuildisolation"]
    assert not cache.exists()  # It may name a compiler that does not work.


def test_make_refuses_an_old_python_before_it_makes_an_environment(tmp_path):
    arguments = (f"VENV={tmp_path}/env", "PYTHON=false")
    ended = spawn(ROOT, "demo", *arguments, program=["make"])
    assert "needs Python 3.11" in ended.err and not (tmp_path / "env").exists()


def make_offline(folder, *arguments, python=sys.executable):
    settings = (f"OFFLINE={folder}/offline", f"PYTHON={python}")
    return spawn(ROOT, "offline", *settings, *arguments, program=["make"])


def test_the_offline_build_replaces_only_its_own_folder(tmp_path):
    (tmp_path / "offline").mkdir()
    (tmp_path / "offline/thesis.tex").touch()
    assert "is in the way" in make_offline(tmp_path).err
    assert (tmp_path / "offline/thesis.tex").exists()


@pytest.mark.slow
def test_the_offline_build_names_what_is_missing_and_then_builds_from_what_is_there(tmp_path):
    venv.create(tmp_path / "bare")
    message = make_offline(tmp_path, python=tmp_path / "bare/bin/python").err
    assert "  scikit-build-core>=" in message and "scipy" in message and "cramjam" not in message

    wheels = tmp_path / "my wheels"
    wheels.mkdir()
    (wheels / "foreign-1-cp27-cp27m-win32.whl").touch()
    with zipfile.ZipFile(wheels / "extra-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr("extra.py", "")
        wheel.writestr(
            "extra-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: extra\nVersion: 1"
        )
        wheel.writestr("extra-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        wheel.writestr("extra-1.dist-info/RECORD", "")
    assert "left out: foreign" in make_offline(tmp_path, f"WHEELS={wheels}").ok().out
    code = "import extra, wbpr_bench as w; print(w.max_flow([0], [1], [7], 0, 1).value, w.__file__)"
    shown = spawn(tmp_path, code, program=[tmp_path / "offline/bin/python", "-c"]).ok().out
    assert shown.startswith(f"7 {tmp_path}/offline/")
    found = spawn(tmp_path, "doctor", "--json", program=[tmp_path / "offline/bin/wbpr-bench"]).facts
    assert found["software"] == spawn(tmp_path, "doctor", "--json").facts["software"]  # NVRTC too.


def test_only_a_compressed_bbk_file_needs_cramjam(tmp_path):
    code = "import sys; sys.modules['cramjam'] = None; from wbpr_bench.cli import main; main()"
    plain, compressed = (
        spawn(tmp_path, "solve", CASES / "exchanged" / name, program=[sys.executable, "-c", code])
        for name in ("pixels.bbk", "pixels-snappy.bbk")
    )
    assert "certified" in plain.ok().out and "pip install cramjam" in compressed.refusal()


def test_the_installed_package_carries_its_licence():
    package = importlib.metadata.distribution("wbpr-bench")
    assert package.metadata["License-Expression"] == "MIT"
    assert "the wbpr-bench authors" in package.read_text("licenses/LICENSE")


def test_a_checkout_in_the_current_folder_does_not_hide_the_installed_package(tmp_path):
    """-S leaves out the editable install, and `site` stands for what `pip install .` makes."""
    for folder in (tmp_path, tmp_path / "site"):
        shutil.copytree(ROOT / "wbpr_bench", folder / "wbpr_bench")
    (tmp_path / "site/wbpr_bench/_native.py").touch()
    code = "from wbpr_bench import _native, errors; print(_native.__file__, errors.__file__)"
    python = [sys.executable, "-S", "-c"]
    assert "run `pip install .`" in spawn(tmp_path, code, program=python).err
    found = spawn(tmp_path, code, program=python, env={"PYTHONPATH": "site"}).ok().out
    assert found.count(f"{tmp_path}/site/wbpr_bench/") == 2


def test_make_reproduce_goes_on_past_a_failure_and_reports_where_it_ran(tmp_path):
    bench = tmp_path / "bench"
    bench.write_text('#!/bin/sh\necho "$*" >> "$0.log"\n[ "$1" = report ]\n')
    bench.chmod(0o755)
    arguments = "ARGS=--variant cpu --results-dir there"
    command = ["make", "reproduce", "-o", ".venv/built", f"BENCH={bench}", arguments, "BUDGET=2h"]
    assert subprocess.run(command, cwd=ROOT, capture_output=True).returncode
    sweep, report = (tmp_path / "bench.log").read_text().splitlines()
    assert "--budget 2h --suite paper --protocol both --with-windows --variant cpu" in sweep
    assert sweep.endswith("--results-dir there") and report.endswith("-dir=there")


@pytest.mark.slow
def test_make_demo_reports_from_the_folder_that_it_ran_into(tmp_path):
    arguments = "ARGS=--variant cpu --repeats 1 --data-dir ~/data --results-dir ~/res"
    make = ["make", "-C", ROOT, "-o", ".venv/built", f"BENCH={sys.executable} -P -m wbpr_bench"]
    spawn(tmp_path, "demo", arguments, program=make, env={"HOME": str(tmp_path)}).ok()
    assert (tmp_path / "res/report/index.html").exists()

"""Builds this checkout into a new virtual environment, with no network. `make offline` runs it.

    python scripts/install_offline.py ENVIRONMENT [WHEELS]

The environment borrows the packages of the Python that runs this, and changes none of them. Each
package in the folder WHEELS is added, unless a version at least as new is installed. The script
needs only the standard library, and starts afresh each time.
"""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from collections.abc import Sequence
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
# Dependencies that may be missing. Only some files need cramjam, and CuPy's NVRTC can stand in.
ON_DEMAND = ("cramjam", "cuda-toolkit")
MARK = "built-offline"  # A file that shows that the environment is ours to replace.


def borrowed_folders() -> list[Path]:
    """PYTHONPATH is left out: it applies to the new environment anyway, while it is set."""
    transient = [str(Path(__file__).parent), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    left_out = {Path(folder).resolve() for folder in transient}
    return [Path(folder) for folder in sys.path if Path(folder).resolve() not in left_out]


def create(environment: Path) -> Path:
    """Returns the folder of the environment's own packages, which come before those it borrows."""
    if any(environment.glob("*")) and not (environment / MARK).exists():
        sys.exit(f"error: {environment} is in the way, and this script did not make it")
    if Path(sys.prefix).resolve() == environment.resolve():
        sys.exit(f"error: {environment} cannot borrow from itself; deactivate it, or set PYTHON=")
    shutil.rmtree(environment, ignore_errors=True)
    environment.mkdir(parents=True, exist_ok=True)
    (environment / MARK).touch()
    needs_pip = importlib.util.find_spec("pip") is None
    venv.create(environment, symlinks=True, with_pip=needs_pip)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": str(environment)}))
    (site / "borrowed.pth").write_text("".join(f"{folder}\n" for folder in borrowed_folders()))
    return site


def link_missing(source: Path, target: Path) -> None:
    """Makes everything under `source` appear under `target`, except what is there already."""
    if source.exists() and not target.exists():
        target.symlink_to(source)
    elif source.is_dir() and not target.is_symlink():
        for child in source.iterdir():
            link_missing(child, target / child.name)


def pip_install(environment: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    python = [str(environment / "bin/python"), "-P", "-m", "pip", "--disable-pip-version-check"]
    path = f"{environment / 'bin'}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
    return subprocess.run(
        [*python, "install", "--no-index", "--no-user", *arguments],
        env=os.environ | {"PATH": path},  # For CMake and ninja.
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )


def unmet(environment: Path, requirements: Sequence[str], *options: str) -> list[str]:
    """Installs each requirement that can be installed. Returns a line on each of the others."""
    if not requirements or pip_install(environment, *options, *requirements).returncode == 0:
        return []
    attempts = ((each, pip_install(environment, *options, each)) for each in requirements)
    return [f"{each} ({cause(ended.stdout)})" for each, ended in attempts if ended.returncode]


def cause(output: str) -> str:
    """pip's last error, which names what it could not find."""
    errors: list[str] = re.findall(r"^ERROR: (.*)", output, re.MULTILINE)
    return errors[-1] if errors else "pip failed"


def required() -> list[str]:
    settings = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))
    listed = [*settings["build-system"]["requires"], *settings["project"]["dependencies"]]
    return [each for each in listed if re.split(r"[^\w.-]", each)[0] not in ON_DEMAND]


def main(environment: Path, wheels: Path | None) -> None:
    if wheels and not wheels.is_dir():
        sys.exit(f"error: {wheels} is not a folder of wheels")
    print(f"building wbpr-bench into {environment}, which takes a minute or two", flush=True)
    environment = environment.absolute()
    site = create(environment)
    found = ["--find-links", wheels.as_uri()] if wheels else []
    names = {wheel.name.partition("-")[0] for wheel in wheels.glob("*.whl")} if wheels else set()
    for line in unmet(environment, sorted(names), "--upgrade", *found):
        print(f"warning: a wheel is left out: {line}", flush=True)
    if missing := unmet(environment, required(), *found):
        remedy = "name another Python with PYTHON=, or a folder of wheels with WHEELS="
        lines = [f"error: {sys.executable} lacks these; {remedy} (see docs/install.md)", *missing]
        sys.exit("\n  ".join(lines))
    if not any((folder / "cupy").exists() for folder in (site, *borrowed_folders())):
        print("warning: CuPy is not installed, so no GPU can be used", flush=True)
    built = pip_install(environment, "--no-deps", "--no-build-isolation", str(CHECKOUT))
    if built.returncode:
        sys.exit(f"{built.stdout}\nerror: the build failed; it needs CMake and a C++20 compiler")
    # CuPy looks for NVRTC's wheel only in the environment's own folder. This comes last, so that
    # pip never writes through a link.
    for folder in borrowed_folders():
        link_missing(folder / "nvidia", site / "nvidia")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folder = sys.argv[2] if len(sys.argv) == 3 else ""
    try:
        main(Path(sys.argv[1]), Path(folder).expanduser().resolve() if folder else None)
    except KeyboardInterrupt:
        sys.exit("error: interrupted")

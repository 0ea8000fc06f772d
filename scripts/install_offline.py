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
ON_DEMAND = ("cramjam",)  # Dependencies that are imported only when a file needs them.
MARK = "built-offline"  # A file that shows that the environment is ours to replace.


def create(environment: Path) -> None:
    """The new environment's own packages come before those that it borrows."""
    if any(environment.glob("*")) and not (environment / MARK).exists():
        sys.exit(f"error: {environment} is in the way, and this script did not make it")
    if Path(sys.prefix).resolve() == environment.resolve():
        sys.exit(f"error: {environment} cannot borrow from itself; deactivate it, or set PYTHON=")
    shutil.rmtree(environment, ignore_errors=True)
    environment.mkdir(parents=True, exist_ok=True)
    (environment / MARK).touch()
    needs_pip = importlib.util.find_spec("pip") is None
    venv.create(environment, symlinks=True, with_pip=needs_pip)
    site = sysconfig.get_path("purelib", "venv", {"base": str(environment)})
    # PYTHONPATH applies to the new environment anyway, and should do so only while it is set.
    transient = [str(Path(__file__).parent), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    left_out = {Path(folder).resolve() for folder in transient}
    borrowed = [folder for folder in sys.path if Path(folder).resolve() not in left_out]
    Path(site, "borrowed.pth").write_text("".join(f"{folder}\n" for folder in borrowed))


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
    """Installs each requirement that can be installed, and returns the others."""
    if not requirements or pip_install(environment, *options, *requirements).returncode == 0:
        return []
    return [each for each in requirements if pip_install(environment, *options, each).returncode]


def required() -> list[str]:
    settings = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))
    listed = [*settings["build-system"]["requires"], *settings["project"]["dependencies"]]
    return [each for each in listed if re.split(r"[^\w.-]", each)[0] not in ON_DEMAND]


def main(environment: Path, wheels: Path | None) -> None:
    if wheels and not wheels.is_dir():
        sys.exit(f"error: {wheels} is not a folder of wheels")
    print(f"building wbpr-bench into {environment}, which takes a minute or two", flush=True)
    environment = environment.absolute()
    create(environment)
    if wheels:
        names = sorted({wheel.name.partition("-")[0] for wheel in wheels.glob("*.whl")})
        for name in unmet(environment, names, "--upgrade", "--find-links", wheels.as_uri()):
            print(f"warning: {name} is left out: it is for another Python, or lacks a dependency")
    if missing := unmet(environment, required()):
        sys.exit(
            f"error: {sys.executable} lacks {', '.join(missing)}, or something that they need; "
            "name another Python with PYTHON=, or a folder of their wheels with WHEELS= "
            "(see docs/install.md)"
        )
    built = pip_install(environment, "--no-deps", "--no-build-isolation", str(CHECKOUT))
    if built.returncode:
        sys.exit(f"{built.stdout}\nerror: the build failed; it needs CMake and a C++20 compiler")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    folder = sys.argv[2] if len(sys.argv) == 3 else ""
    main(Path(sys.argv[1]), Path(folder).expanduser().resolve() if folder else None)

"""Tells a user's own code from what is installed, and finds it in tracebacks and in git."""

from __future__ import annotations

import os
import subprocess
import sysconfig
from collections.abc import Iterable, Sequence
from pathlib import Path

_CODE_AND_SETTINGS = (
    *(".py", ".sh", ".pl", ".rb", ".jl", ".js", ".r", ".lua", ".jar", ".so", ".pyx"),
    *(".cu", ".cuh", ".c", ".cpp", ".h", ".hpp"),
    *(".toml", ".ini", ".cfg", ".conf", ".yaml", ".yml"),
)
_GIT_SECONDS = 10


def is_code(file: Path) -> bool:
    """Whether a file looks like code or settings, and not like data that a solver may write."""
    return os.access(file, os.X_OK) or file.suffix.lower() in _CODE_AND_SETTINGS


def is_users(file: str) -> bool:
    """False for a file of Python, of an installed package or of wbpr-bench."""
    path = Path(file)
    if file.startswith("<") or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    ours = Path(__file__).parents[1]
    return not (path.is_relative_to(ours) or path.is_relative_to(sysconfig.get_path("stdlib")))


def innermost_line(frames: Iterable[tuple[str, int | str | None, str]]) -> str:
    """Takes the file, line and function of each frame, outermost first. Returns where the user's
    code was, as in " at mine.py:7 in solve", or nothing if no frame is the user's."""
    own = [
        f" at {Path(file).name}:{line} in {name}" for file, line, name in frames if is_users(file)
    ]
    return own[-1] if own else ""


def git_commit(files: Sequence[Path]) -> str | None:
    """The commit that is checked out, if git tracks any of the files. It ends in "-dirty" unless
    those of them that are in its repository are as they were committed."""
    for file in files:
        if _git(file.parent, "ls-files", "--", file.name):
            top = _git(file.parent, "rev-parse", "--show-toplevel")
            inside = [str(path) for path in map(Path.resolve, files) if path.is_relative_to(top)]
            is_dirty = _git(file.parent, "status", "--porcelain", "--", *inside)
            commit = _git(file.parent, "rev-parse", "--verify", "HEAD")
            return (f"{commit}-dirty" if is_dirty else commit) if commit else None
    return None


def _git(folder: Path, *arguments: str) -> str:
    """What the command prints, or nothing if it fails."""
    command = ["git", "--literal-pathspecs", "--no-optional-locks", "-c", "core.fsmonitor=false"]
    try:
        done = subprocess.run(
            [*command, *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_GIT_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return ""
    return os.fsdecode(done.stdout).strip()

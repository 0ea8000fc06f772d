"""Imports a user's function, and turns whatever it raises into an error that names its line."""

from __future__ import annotations

import hashlib
import importlib
import importlib.util
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wbpr_bench.devices.nvrtc import CompileError
from wbpr_bench.errors import (
    DeviceError,
    InputError,
    UnsupportedError,
    UserCodeError,
    WrongAnswerError,
)
from wbpr_bench.solvers.user import reads
from wbpr_bench.solvers.user.files import under
from wbpr_bench.support.user_code import innermost_line

_MOST_FRAMES, _MOST_CHARACTERS = 20, 8000  # Of a traceback.


@dataclass(frozen=True)
class Address:
    """How to get the function: from a module or a file, or else from a pickle."""

    folders: tuple[str, ...]  # These go at the front of sys.path.
    module: str = ""
    file: str | None = None  # Unless it is in a package, it is imported by this path.
    attribute: str = ""
    pickled: bytes | None = None

    @classmethod
    def in_file(cls, path: Path, attribute: str) -> Address:
        """A file in a package is imported as part of that, so that its relative imports work."""
        top, names = path.parent, [path.stem.replace(".", "_")]
        while (top / "__init__.py").is_file() and top != top.parent:
            top, names = top.parent, [top.name, *names]
        folders = tuple(dict.fromkeys(map(str, (top, path.parent))))
        return cls(folders, ".".join(names), str(path), attribute)

    def load(self, root: Path) -> Callable[..., Any]:
        """`root` is that of the function's Files."""
        self.add_folders(root)
        with users_code():
            if self.pickled:
                found = pickle.loads(self.pickled)
            elif self.file and "." not in self.module:
                found = _import_file(under(root, self.file), self.module)
            else:
                found = importlib.import_module(self.module)
            for name in filter(None, self.attribute.split(".")):
                found = getattr(found, name, None)
        if not callable(found):
            raise InputError(f"there is no function {self.attribute} in {self.file or self.module}")
        function: Callable[..., Any] = found
        return function

    def add_folders(self, root: Path) -> None:
        # Python would take a cached file for current after an edit within the same second.
        sys.dont_write_bytecode = True
        folders = [str(under(root, folder)) for folder in self.folders]
        sys.path[:] = dict.fromkeys([*folders, *sys.path])


def _import_file(path: Path, name: str) -> Any:
    """The module takes another name if the file's own is in use."""
    if name in sys.modules and getattr(sys.modules[name], "__file__", None) != str(path):
        name = f"user_{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}_{name}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec and spec.loader
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


@contextmanager
def users_code() -> Iterator[None]:
    """Sends what it prints to standard error, and turns what it raises into UserCodeError. The
    failures that have a status or a message of their own pass through."""
    try:
        with redirect_stdout(sys.stderr), reads.noted():
            yield
    except (
        MemoryError,
        DeviceError,
        UnsupportedError,
        CompileError,
        UserCodeError,
        WrongAnswerError,
    ):
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        where = innermost_line((frame.filename, frame.lineno, frame.name) for frame in frames)
        ours = str(Path(__file__).parents[2])
        shown = [f for f in frames if not f.filename.startswith((ours, "<frozen"))]
        shown = shown[1:] if shown and shown[0].filename.endswith("contextlib.py") else shown
        lines = traceback.format_list(shown[-_MOST_FRAMES:]) + traceback.format_exception_only(
            error
        )
        text = " ".join(str(error).split())[:300]
        message = f"{type(error).__name__}{where}" + (f": {text}" if text else "")
        raise UserCodeError(message, "".join(lines)[-_MOST_CHARACTERS:]) from error

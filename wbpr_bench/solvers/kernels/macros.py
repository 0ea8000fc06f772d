"""Finds the macros that a .cu file leaves to whoever compiles it. Those are its parameters."""

from __future__ import annotations

import re

from wbpr_bench.devices.modules import Source
from wbpr_bench.solvers.parameters import Parameter

_NOT_CODE = re.compile(r'"(?:\\.|[^"\\\n])*"|//[^\n]*|/\*.*?\*/', re.DOTALL)
_DEFINED = re.compile(r"^[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]*(.*)", re.MULTILINE)
_CONDITION = re.compile(r"^[ \t]*#[ \t]*(?:el)?if(n?def)?\b(.*)", re.MULTILINE)
_GUARD = re.compile(r"\A\s*#\s*ifndef\s+(\w+)\s*#\s*define\s+\1[ \t]*$", re.MULTILINE)
_NAME = re.compile(r"\b[A-Za-z]\w*")
_CAPITALS = re.compile(r"\b[A-Z][A-Z0-9_]*\b")
# A name that comes after its type, as in `constexpr int WARP` or `template <class T>`.
_DECLARED = re.compile(
    r"\b(?!return\b|else\b|case\b|define\b|if\b|elif\b)\w+[ \t]+(\w+)\s*[=;,>{\[(]"
)


def code(source: Source) -> tuple[str, str]:
    """The solver's own files, and our headers that they include, without comments or strings."""
    own, shared = list[str](), list[str]()
    for path, text in source.files().items():
        is_shared = path.parent == source.library and path != source.path
        plain = _NOT_CODE.sub(" ", text.decode("utf-8-sig", "replace")).replace("\\\n", " ")
        (shared if is_shared else own).append(_GUARD.sub("", plain))
    return "\n".join(own), "\n".join(shared)


def uses(source: Source, macro: str) -> bool:
    return bool(re.search(rf"\b{macro}\b", code(source)[0]))


def parameters(source: Source) -> dict[str, Parameter]:
    """The macros that the solver's files test with #ifndef, #ifdef or #if, unless they are defined
    regardless, and any name in capitals that the files use without defining it."""
    own, shared = code(source)
    values = dict(_DEFINED.findall(f"{shared}\n{own}"))
    found: dict[str, None] = {}
    for asks_if_defined, condition in _CONDITION.findall(own):
        for name in _NAME.findall(condition):
            is_asked = asks_if_defined or re.search(rf"defined\W+{name}\b", condition)
            if name != "defined" and (is_asked or name not in values):
                found[name] = None
    declared = {*values, *_DECLARED.findall(own), *_CAPITALS.findall(shared)}
    found |= {name: None for name in _CAPITALS.findall(own) if name not in declared}
    return {name: Parameter(_default(values.get(name))) for name in found}


def _default(text: str | None) -> int | str | None:
    return int(text) if text and text.strip().isdecimal() else text

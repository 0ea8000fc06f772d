"""Parses a module of PTX into its variables, functions and instructions."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import prod

# A file and a line, and then those of each call by which it was inlined.
Location = tuple[tuple[str, int], ...]

_COMMENT = re.compile(r"^\s*\.file\s.*|//.*|/\*[\s\S]*?\*/", re.MULTILINE)
_FILE = re.compile(r'^\s*\.file\s+(\d+)\s+"(.*)"', re.MULTILINE)
_HEADING = re.compile(
    r"^[ \t]*(?:\.(?:visible|weak|extern|common)\s+)*"
    r"(?:\.(?P<space>global|const|shared)\s(?P<variable>[^;]*);"
    r"|\.(?P<kind>entry|func)\s*(?:\((?P<results>[^)]*)\))?\s*(?P<name>[\w$%]+)\s*"
    r"(?:\((?P<parameters>[^)]*)\))?(?P<directives>[^{;]*)(?P<end>[{;]))",
    re.MULTILINE,
)
_STATEMENT = re.compile(r"\.loc\s.*|[{}]|[\w$%]+\s*:(?!:)|[^;\s][^;]*;")
_DECLARATION = re.compile(r"((?:\.[\w:]+(?:\([^)]*\))?\s*(?:\d+\s+)?)+)([\w$%]+)((?:\s*\[\d*\])*)")
_INSTRUCTION = re.compile(r"(?:@(!?[\w$%]+)\s+)?([\w.:]+)\s*(.*);", re.DOTALL)
_OPERAND = re.compile(r"\{[^}]*\}|\([^)]*\)|[^,\s][^,]*")
_PLACE = re.compile(r"(\d+)\s+(\d+)\s+(\d+)")
_INTEGER = re.compile(r"-?(0[xX][0-9a-fA-F]+|0[bB][01]+|\d+)U?")


class UnsupportedPtxError(Exception):
    """The executor lacks something. The message is a noun phrase that names it."""


@dataclass(frozen=True)
class Variable:
    name: str
    space: str  # global, const, shared, local or param.
    kind: str  # Of an element, such as u32.
    size: int  # In bytes. It is 0 for dynamic shared memory.
    alignment: int
    initial: tuple[str, ...] = ()  # The first elements, as written.


@dataclass(eq=False)
class Scope:
    """What is declared between a pair of braces."""

    outer: Scope | None = None
    registers: dict[str, str] = field(default_factory=dict)  # Types. `%r<` stands for %r0, %r1...
    variables: dict[str, Variable] = field(default_factory=dict)
    labels: dict[str, list[str]] = field(default_factory=dict)  # With the targets that each lists.

    def outwards(self) -> Iterator[Scope]:
        scope: Scope | None = self
        while scope:
            yield scope
            scope = scope.outer


@dataclass(slots=True)
class Instruction:
    """An instruction, or a label, whose opcode is empty and whose operand is its name."""

    opcode: str  # With its modifiers, as in ld.global.u32.
    operands: list[str]
    guard: str | None
    scope: Scope
    location: Location


@dataclass
class Function:
    name: str
    is_kernel: bool
    parameters: list[Variable]
    results: list[Variable]
    most_threads: int | None  # In a block, by __launch_bounds__.
    body: list[Instruction]


@dataclass
class Module:
    variables: dict[str, Variable]
    functions: dict[str, Function]


def parse(text: str) -> Module:
    files = {number: _unescaped(path) for number, path in _FILE.findall(text)}
    text = _COMMENT.sub("", text)
    module, position = Module({}, {}), 0
    while heading := _HEADING.search(text, position):
        position = heading.end()
        if heading["space"]:
            variable = _variable(f".{heading['space']} {heading['variable']}")
            module.variables[variable.name] = variable
        elif heading["end"] == "{":
            body, position = _body(text, position, files)
            bounds = re.search(r"\.(?:max|req)ntid([\d,\s]+)", heading["directives"])
            module.functions[heading["name"]] = Function(
                heading["name"],
                heading["kind"] == "entry",
                _variables(heading["parameters"]),
                _variables(heading["results"]),
                most_threads=prod(map(int, bounds[1].split(","))) if bounds else None,
                body=body,
            )
    return module


def kernel_parameters(text: str) -> dict[str, list[Variable]]:
    """The parameters of each kernel. This is much quicker than `parse`."""
    kernels = re.findall(r"^[ \t]*(?:\.\w+\s+)*\.entry\s+([\w$%]+)\s*\(([^)]*)\)", text, re.M)
    return {name: _variables(parameters.strip()) for name, parameters in kernels}


def bits_of(kind: str) -> int:
    """The width of a type, such as u32."""
    return 1 if kind == "pred" else int(re.sub(r"\D", "", kind) or 0)


def literal(text: str, kind: str) -> int | None:
    """The bits of a number as a value of this type, or None if the text is not a number."""
    if text[0] not in "-0123456789":
        return None
    if _INTEGER.fullmatch(text):
        value: float = int(text.rstrip("U"), 8 if re.fullmatch(r"-?0\d+U?", text) else 0)
        if kind[0] != "f":
            return int(value) % (1 << bits_of(kind))
    elif text[:2].lower() in ("0f", "0d"):
        raw = bytes.fromhex(text[2:])
        if kind[0] != "f" or 8 * len(raw) == bits_of(kind):
            return int.from_bytes(raw)
        (value,) = struct.unpack(">f" if len(raw) == 4 else ">d", raw)
    else:
        try:
            value = float(text)
        except ValueError:
            raise UnsupportedPtxError(f"the expression {text}") from None
    return int.from_bytes(struct.pack(">d" if bits_of(kind) == 64 else ">f", value))


def items(text: str) -> list[str]:
    """The entries of a list, which may be in braces or parentheses."""
    inside = text[1:-1] if text[0] in "{(" else text
    return [item.strip() for item in inside.split(",") if item.strip()]


def _unescaped(path: str) -> str:
    """NVRTC writes a path's unusual bytes as escapes, as in C."""
    return path.encode().decode("unicode_escape").encode("latin-1").decode(errors="replace")


def _variables(text: str | None) -> list[Variable]:
    return [_variable(each) for each in items(text)] if text else []


def _variable(text: str) -> Variable:
    declared, _, initial = text.partition("=")
    found = _DECLARATION.match(declared.strip())
    if not found:
        raise UnsupportedPtxError(f"the declaration {text.strip()}")
    words, name, dimensions = found.groups()
    kind = re.findall(r"\.([busf]\d+)", words)[-1:] or ["b64"]  # A texture is a handle.
    lanes = re.search(r"\.v(\d)", words)
    element = bits_of(kind[0]) // 8 * (int(lanes[1]) if lanes else 1)
    alignment = re.search(r"\.align\s+(\d+)", words.partition(".ptr")[0])
    values = tuple(items(re.sub(r"[{}]", "", initial))) if initial else ()
    count = prod(int(n or len(values)) for n in re.findall(r"\[(\d*)\]", dimensions))
    space = words.split()[0][1:]
    return Variable(
        name, space, kind[0], element * count, int(alignment[1]) if alignment else element, values
    )


def _body(text: str, start: int, files: dict[str, str]) -> tuple[list[Instruction], int]:
    """The instructions up to the brace that closes a function, and where that ends."""
    body: list[Instruction] = []
    scope: Scope | None = Scope()
    location: Location = ()
    inlined: dict[
        tuple[str, ...], Location
    ] = {}  # The last location of each file, line and column.
    for found in _STATEMENT.finditer(text, start):
        statement = found[0]
        assert scope
        if statement.startswith(".loc") and statement[4].isspace():
            place, *caller = _PLACE.findall(statement)
            outer = inlined.get(caller[0], ()) if caller else ()
            inlined[place] = ((files.get(place[0], "?"), int(place[1])), *outer)
            if place[1] != "0":  # The compiler gives line 0 to what belongs to no one line.
                location = inlined[place]
        elif statement == "{":
            scope = Scope(scope)
        elif statement == "}":
            if not (scope := scope.outer):
                return body, found.end()
        elif statement[-1] == ":":
            scope.labels[label := statement[:-1].strip()] = []
            body.append(Instruction("", [label], None, scope, location))
        elif statement.startswith(".branchtargets"):
            scope.labels[body.pop().operands[0]] = items(statement[len(".branchtargets") : -1])
        elif statement[0] == ".":
            _declare(statement[:-1], scope)
        elif parts := _INSTRUCTION.match(statement):
            operands = [operand.strip() for operand in _OPERAND.findall(parts[3])]
            body.append(Instruction(parts[2], operands, parts[1], scope, location))
        else:
            raise UnsupportedPtxError(f"the statement {statement}")
    raise UnsupportedPtxError("a function with no end")


def _declare(statement: str, scope: Scope) -> None:
    """Other directives, such as .pragma, change no result."""
    if found := re.match(r"\.reg\s*((?:\.\w+\s*)+)(.*)", statement, re.DOTALL):
        for name in items(found[2]):
            scope.registers[re.sub(r"\d+>", "", name)] = found[1].strip()[1:]
    elif re.match(r"\.(shared|local|param|global|const)\s", statement):
        variable = _variable(statement)
        scope.variables[variable.name] = variable

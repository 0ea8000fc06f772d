"""How results are pickled. Users store pickles, so every released format must keep loading.

Format 2 is a dict of numbers, strings and NumPy arrays, which names no class of ours.

Format 1 had no number, and held the package's own objects. Loading one needs `network.Network`,
`network.Bipartite` and `solvers.answer.known_answer` to stay where they are. The modules of two
more classes are gone, so this file registers stand-ins for them.
"""

from __future__ import annotations

import sys
from types import ModuleType
from typing import Any

from wbpr_bench.errors import InputError
from wbpr_bench.network import Bipartite, Network, WideNetwork
from wbpr_bench.scaling import Scale
from wbpr_bench.scaling.floats import FloatScale
from wbpr_bench.scaling.rationals import RationalScale
from wbpr_bench.solvers.answer import Answer, known_answer
from wbpr_bench.solvers.kernels.device_answer import DeviceAnswer

FORMAT = 2

_NETWORK = ("vertices", "tails", "heads", "capacities", "source", "sink", "clipped")
# What each kind of object is called in a pickle, and the fields that are stored of it.
_KINDS: dict[str, tuple[type, tuple[str, ...]]] = {
    "network": (Network, _NETWORK),
    "wide network": (WideNetwork, _NETWORK),
    "bipartite": (Bipartite, ("left_count", "right_count", "left", "right")),
    "floats": (FloatScale, ("capacities", "exponent")),
    "rationals": (RationalScale, ("denominator", "decimal")),
}


def as_state(answer: Answer, scale: Scale | None) -> dict[str, Any]:
    """A solver's own state cannot be stored, so this works out the flow or the pairs first."""
    problem = answer.problem
    # Any other cut can be found again from the flow.
    keeps_cut = isinstance(problem, WideNetwork) or (
        isinstance(problem, Network) and problem.merged
    )
    return {
        "format": FORMAT,
        "problem": _as_dict(problem),
        "scale": scale and _as_dict(scale),
        "value": answer.value,
        "witness": answer.witness() if answer.has_witness else None,
        "source_side": answer.source_side if keeps_cut and answer.has_witness else None,
    }


def from_state(state: dict[str, Any]) -> tuple[Answer, Scale | None]:
    if state["format"] > FORMAT:
        raise InputError(f"this result has format {state['format']} and needs a newer wbpr-bench")
    problem, scale = _from_dict(state["problem"]), state["scale"] and _from_dict(state["scale"])
    return known_answer(problem, state["value"], state["witness"], state["source_side"]), scale


def _as_dict(value: object) -> dict[str, Any]:
    kind = next(name for name, (cls, _) in _KINDS.items() if type(value) is cls)
    return {"kind": kind} | {field: getattr(value, field) for field in _KINDS[kind][1]}


def _from_dict(stored: dict[str, Any]) -> Any:
    cls, fields = _KINDS[stored["kind"]]
    return cls(**{field: stored[field] for field in fields})


class _ExactAnswer:
    """Takes the attributes of format 1's answer to a problem with Decimals or Fractions."""


def upgraded(answer: Any, scale: Scale | None) -> tuple[Answer | DeviceAnswer, Scale | None]:
    """Converts an _ExactAnswer, and returns anything else as it is."""
    if not isinstance(answer, _ExactAnswer):
        return answer, scale
    old = vars(answer)
    arcs, side = (old["tails"], old["heads"], old["capacities"]), old["source_side"]
    network = WideNetwork(len(side), *arcs, *old["terminals"])
    scale = RationalScale(old["denominator"], old["decimal"])
    return known_answer(network, old["total"], old["units"], side), scale


# A pickle of format 1 names its result's class first, so this has run before it needs these.
for _module, _name, _class in (
    ("wbpr_bench.floats", "Grid", FloatScale),
    ("wbpr_bench.exact", "ExactAnswer", _ExactAnswer),
):
    setattr(sys.modules.setdefault(_module, ModuleType(_module)), _name, _class)

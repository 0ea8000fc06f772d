"""The public functions `max_flow` and `max_matching`, the class `FlowNetwork`, and their results.

Start with `functions`. `checks` validates and copies the caller's arrays, and `call` solves them.
`flow_network` keeps its residual graph in `resuming`, and its earlier capacities in `history`.
`results` has the two result classes, and `pickles` says how a result is stored.
"""

from wbpr_bench.api.flow_network import FlowNetwork
from wbpr_bench.api.functions import max_flow, max_matching
from wbpr_bench.api.results import FlowResult, MatchingResult

__all__ = ["FlowNetwork", "FlowResult", "MatchingResult", "max_flow", "max_matching"]

# A pickle names a class or function by its module, and only this one is public.
for _public in (FlowNetwork, FlowResult, MatchingResult, max_flow, max_matching):
    _public.__module__ = __name__

"""The public functions, `max_flow` and `max_matching`, and their results.

Start with `functions`. `checks` validates and copies the caller's arrays, `results` has the two
result classes, and `pickles` says how a result is stored.
"""

from wbpr_bench.api.functions import max_flow, max_matching
from wbpr_bench.api.results import FlowResult, MatchingResult

__all__ = ["FlowResult", "MatchingResult", "max_flow", "max_matching"]

# A pickle names a class or function by its module, and only this one is public.
for _public in (FlowResult, MatchingResult, max_flow, max_matching):
    _public.__module__ = __name__

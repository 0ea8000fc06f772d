"""Turns capacities that are not 63-bit integers into ones that are, since solvers take no others.

Each module multiplies the capacities by a common factor, solves, and scales the answer back:

- `floats`: binary floats from a caller, by a power of two.
- `rationals`: Decimals and Fractions from a caller, exactly, by their common denominator.
- `long_decimals`: a file's decimals that have too many digits, by a power of ten.

Start with `floats`, which is the shortest.
"""

from wbpr_bench.scaling.floats import FloatScale
from wbpr_bench.scaling.rationals import RationalScale

Scale = FloatScale | RationalScale  # Converts an answer in integers back to the caller's units.

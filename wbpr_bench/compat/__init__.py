"""Our solvers behind the interfaces of other libraries.

`scipy` replaces two functions of scipy.sparse.csgraph, and `networkx` has a `flow_func`. Each
converts its input and calls `wbpr_bench.api`.
"""
